<tool id="pywa_sample_dag" name="pywa draw alignments" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>from a DAG</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        @REQUIRE_INPUT@
        sample-dag @INPUTS@ @SELECTION@ $pairs
            -n $n --seed $seed --format $format --output '$samples'
            @NUMBERING@
            @THREADS@
    ]]></command>
    <inputs>
        <expand macro="inputs"/>
        <param argument="-n" type="integer" value="100" min="1" label="Alignments to draw"/>
        <expand macro="selection"/>
        <expand macro="pairs"/>
        <expand macro="seed"/>
        <expand macro="format"/>
    </inputs>
    <outputs>
        <data name="samples" format="txt" label="${tool.name} on ${on_string}: samples"/>
    </outputs>
    <tests>
        <test expect_num_outputs="1">
            <param name="inputs" value="family.dag"/>
            <param name="n" value="3"/>
            <output name="samples">
                <assert_contents>
                    <has_n_lines n="27"/>
                    <has_text text="&lt;sample.3"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Draws new alignments, each with its probability under the DAG. Repeat an analysis on each of them to see how much its
result depends on the alignment. In FASTA output, a line that starts with ``<`` begins each alignment.

@INPUT_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
