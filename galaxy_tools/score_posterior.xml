<tool id="pywa_score_posterior" name="pywa alignment probability" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>under a DAG</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        @REQUIRE_INPUT@
        score-posterior @INPUTS@ @SELECTION@ $pairs
            --alignments '$alignments' --output '$posteriors'
            @THREADS@
    ]]></command>
    <inputs>
        <expand macro="inputs"/>
        <param argument="--alignments" type="data" format="@SAMPLE_TYPES@" label="Alignments to score"/>
        <expand macro="selection"/>
        <expand macro="pairs"/>
    </inputs>
    <outputs>
        <data name="posteriors" format="tabular" label="${tool.name} on ${on_string}: log posteriors"/>
    </outputs>
    <tests>
        <test expect_num_outputs="1">
            <param name="inputs" value="family.dag"/>
            <param name="alignments" value="chain1.efa"/>
            <output name="posteriors">
                <assert_contents>
                    <has_n_lines n="21"/>
                    <has_text text="ln_posterior"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Gives the natural logarithm of the probability of each alignment, as estimated from the samples. An alignment with a
column that no sample has gets *-inf*.

@INPUT_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
