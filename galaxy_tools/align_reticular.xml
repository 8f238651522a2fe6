<tool id="pywa_align_reticular" name="pywa reticular alignment" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>that keeps near-optimal alignments in play</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        align-reticular '$sequences' --alphabet $alphabet $orient --threshold $threshold
            #if $guide_tree
                --tree '$guide_tree'
            #else
                --tree $clustering
            #end if
            #if $matrix
                --matrix '$matrix'
            #end if
            #if str($gap_open)
                --gap-open $gap_open
            #end if
            #if str($gap_extend)
                --gap-extend $gap_extend
            #end if
            --format $format --output '$alignment' --dag '$network'
            @THREADS@
    ]]></command>
    <inputs>
        <expand macro="sequences"/>
        <expand macro="orient"/>
        <param argument="--threshold" type="float" value="100" min="0" label="Percent more columns to keep at each step" help="0 is ordinary progressive alignment. More is slower."/>
        <param name="clustering" type="select" label="Guide tree">
            <option value="upgma" selected="true">UPGMA</option>
            <option value="nj">Neighbour joining</option>
        </param>
        <param name="guide_tree" type="data" format="data" optional="true" label="Or your own guide tree, in Newick"/>
        <param argument="--matrix" type="data" format="txt" optional="true" label="Substitution matrix, in NCBI's layout" help="By default, BLOSUM62 for proteins."/>
        <param argument="--gap-open" type="float" optional="true" min="0" label="Cost of opening a gap"/>
        <param argument="--gap-extend" type="float" optional="true" min="0" label="Cost of extending it"/>
        <expand macro="format"/>
    </inputs>
    <outputs>
        <expand macro="alignment_output"/>
        <data name="network" format="binary" label="${tool.name} on ${on_string}: network as a DAG"/>
    </outputs>
    <tests>
        <test expect_num_outputs="2">
            <param name="sequences" value="globins.fasta"/>
            <param name="gap_open" value="11"/>
            <output name="alignment">
                <assert_contents>
                    <has_n_lines n="8"/>
                    <has_text text="VLSPADKTNVKAAWGKVGA"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="2">
            <param name="sequences" value="genes.fasta"/>
            <param name="orient" value="true"/>
            <output name="alignment">
                <assert_contents>
                    <has_text_matching expression="s5\nATGATTGCCGAG"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Aligns sequences along a guide tree under a substitution matrix and gap costs. At each step it keeps a network of good
alignments and not just the best, so that later sequences can correct an early choice. The final network works as a DAG
in the other pywa tools.
    ]]></help>
    <citations>
        <expand macro="cite_reticular"/>
    </citations>
</tool>
