<tool id="pywa_count_paths" name="pywa count alignments" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>that a DAG holds</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        @REQUIRE_INPUT@
        count-paths @INPUTS@ @SELECTION@ $pairs
            --output '$counts'
            @THREADS@
    ]]></command>
    <inputs>
        <expand macro="inputs"/>
        <expand macro="selection"/>
        <expand macro="pairs"/>
    </inputs>
    <outputs>
        <data name="counts" format="tabular" label="${tool.name} on ${on_string}: counts"/>
    </outputs>
    <tests>
        <test expect_num_outputs="1">
            <param name="inputs" value="family.dag"/>
            <output name="counts">
                <assert_contents>
                    <has_line_matching expression="40\t4\t.*"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Counts, exactly, the alignments that the samples can be spliced into (*paths*, and its natural logarithm
*ln_paths*). *columns* is the number of distinct columns, and *classes* the number of points between them.

@INPUT_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
