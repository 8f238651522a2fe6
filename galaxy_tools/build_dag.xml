<tool id="pywa_build_dag" name="pywa build DAG" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>from many plausible alignments</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        @REQUIRE_INPUT@
        build-dag @INPUTS@ @SELECTION@ $pairs
            --output '$dag'
            @THREADS@
    ]]></command>
    <inputs>
        <expand macro="inputs"/>
        <expand macro="selection"/>
        <expand macro="pairs"/>
    </inputs>
    <outputs>
        <data name="dag" format="binary" label="${tool.name} on ${on_string}: DAG"/>
    </outputs>
    <tests>
        <test expect_num_outputs="1">
            <param name="inputs" value="chain1.efa,chain2.efa"/>
            <param name="pairs" value="true"/>
            <output name="dag" file="family.dag" compare="sim_size" delta="50"/>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Merges sampled alignments into one graph of their columns, the DAG (directed acyclic graph). Wherever two samples pass
through the same point they can be spliced, so the DAG holds far more alignments than were sampled. Build it once, and
give it to the other pywa tools.

@INPUT_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
