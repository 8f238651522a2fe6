<tool id="pywa_list_families" name="pywa list families" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>that some datasets hold, as sequences or as samples</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        @LINK_FAMILIES@
        list-families families @INPUT_TYPE@
            --output '$table'
            @THREADS@
    ]]></command>
    <inputs>
        <param name="families" type="data" format="@SEQUENCE_TYPES@,binary" multiple="true" label="Sequences or alignment samples" help="A collection, or several datasets with different names."/>
        <expand macro="input_type"/>
    </inputs>
    <outputs>
        <data name="table" format="tabular" label="${tool.name} on ${on_string}: families"/>
    </outputs>
    <tests>
        <test expect_num_outputs="1">
            <param name="families" value="globins.fasta,codons.efa"/>
            <output name="table">
                <assert_contents>
                    <has_line_matching expression="families/globins.fasta.fa\tsequences"/>
                    <has_line_matching expression="families/codons.efa.fa\tsamples"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="1">
            <param name="families" value="chain1.efa,chain2.efa"/>
            <output name="table">
                <assert_contents>
                    <has_n_lines n="2"/>
                    <has_line_matching expression="families\tsamples"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Says what pywa takes each dataset for: raw *sequences*, alignment *samples*, or *unreadable*.

If the datasets are all alignments of the same sequences, the table has one row: they are chains of one family, for
*pywa whole job*. Otherwise it has a row for each, and they are for *pywa many families*.
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
