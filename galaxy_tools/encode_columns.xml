<tool id="pywa_encode_columns" name="pywa encode columns" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>to store alignment samples compactly</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        @REQUIRE_INPUT@
        encode-columns @INPUTS@ @SELECTION@ $tsv
            --output '$output'
            @THREADS@
    ]]></command>
    <inputs>
        <expand macro="inputs" label="Alignment samples, or encoded columns"/>
        <expand macro="selection"/>
        <param argument="--tsv" type="boolean" truevalue="--tsv" falsevalue="" label="Write the column codes as a table" help="For reading by eye; the other tools do not take it."/>
    </inputs>
    <outputs>
        <data name="output" format="binary" label="${tool.name} on ${on_string}: columns">
            <change_format>
                <when input="tsv" value="--tsv" format="tabular"/>
            </change_format>
        </data>
    </outputs>
    <tests>
        <test expect_num_outputs="1">
            <param name="inputs" value="chain1.efa"/>
            <output name="output" file="chain1.cols" compare="sim_size" delta="50"/>
        </test>
        <test expect_num_outputs="1">
            <param name="inputs" value="chain1.cols"/>
            <param name="tsv" value="true"/>
            <section name="selection">
                <param name="max_samples" value="1"/>
            </section>
            <output name="output">
                <assert_contents>
                    <has_n_columns n="6"/>
                    <has_text text="LegHb"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Stores sampled alignments in a small binary file that keeps their order. Every pywa tool takes it in place of the
samples, and reads it faster. Several chains are joined in order. A DAG has no order, so this tool does not take one.

@MANY_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
