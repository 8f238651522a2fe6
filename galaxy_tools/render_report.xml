<tool id="pywa_render_report" name="pywa report" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>to see the uncertainty of an alignment</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        @REQUIRE_INPUT@
        #if $figure
            ## The ending chooses the format.
            ln -s '$picture' figure.$figure_format &&
        #end if
        render-report @INPUTS@ @SELECTION@ @LOSS@ @G@ $pairs $codons @GENETIC_CODE@
            @NUMBERING@
            @TREES@
            #if $alignment
                --alignment '$alignment'
            #end if
            #if $reference
                --reference '$reference'
            #end if
            #if $figure
                --figure figure.$figure_format --figure-columns $figure_columns
                #if $figure_region
                    --figure-region='$figure_region'
                #end if
                #if $figure_rows
                    --figure-rows='$figure_rows'
                #end if
            #end if
            --output '$report'
            @THREADS@
    ]]></command>
    <inputs>
        <expand macro="inputs"/>
        <expand macro="selection"/>
        <param argument="--alignment" type="data" format="@ALIGNMENT_TYPES@" optional="true" label="Alignment to show" help="By default, the summary alignment."/>
        <param argument="--codons" type="boolean" truevalue="--codons" falsevalue="" label="Show and trim codons"/>
        <expand macro="genetic_code"/>
        <expand macro="numbering"/>
        <expand macro="loss"/>
        <expand macro="g"/>
        <expand macro="pairs"/>
        <expand macro="trees" help="To show the probability of each topology."/>
        <param argument="--reference" type="data" format="@ALIGNMENT_TYPES@" optional="true" label="True alignment to score against"/>
        <param argument="--figure" type="boolean" label="Also draw a figure"/>
        <param name="figure_format" type="select" label="Format of the figure">
            <option value="svg" selected="true">SVG</option>
            <option value="png">PNG</option>
        </param>
        <param argument="--figure-region" type="text" optional="true" label="Region of the figure" help="Such as 120-260: columns, or positions in the sequence to number by. By default, what fits on a page.">
            <expand macro="quoted_text"/>
        </param>
        <param argument="--figure-rows" type="text" optional="true" label="Sequences in the figure" help="Their names, with commas between them.">
            <expand macro="quoted_text"/>
        </param>
        <param argument="--figure-columns" type="integer" value="90" min="1" label="Columns in each block of the figure"/>
    </inputs>
    <outputs>
        <data name="report" format="html" label="${tool.name} on ${on_string}: report"/>
        <data name="picture" format="svg" label="${tool.name} on ${on_string}: figure">
            <change_format>
                <when input="figure_format" value="png" format="png"/>
            </change_format>
            <filter>figure</filter>
        </data>
    </outputs>
    <tests>
        <test expect_num_outputs="2">
            <param name="inputs" value="chain1.efa,chain2.efa"/>
            <param name="figure" value="true"/>
            <param name="numbering" value="Mb"/>
            <param name="figure_region" value="5-20"/>
            <param name="figure_rows" value="Mb,HbA"/>
            <param name="trees" value="trees.nwk"/>
            <output name="report">
                <assert_contents>
                    <has_text text="columns are reliable"/>
                    <has_text text="The samples were few"/>
                </assert_contents>
            </output>
            <output name="picture">
                <assert_contents>
                    <has_text text="confidence of each residue"/>
                    <has_text text="2 of 4 sequences"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="2">
            <param name="family" value="family.dag"/>
            <param name="figure" value="true"/>
            <param name="figure_format" value="png"/>
            <param name="figure_columns" value="60"/>
            <output name="picture" ftype="png">
                <assert_contents>
                    <has_text text="IHDR"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Writes a web page with a verdict, the alignment coloured by confidence, a slider that trims it, and the competing
alignments of any region.

@SCRIPTS_HELP@

@INPUT_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
