<tool id="pywa_align_reticular" name="pywa reticular alignment" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>that keeps near-optimal alignments in play</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        align-reticular '$sequences' --alphabet $alphabet $orient --threshold $threshold
            --indel-score $indel_score $no_weights $no_hydrophilic --temperature $temperature
            #if $guide_tree
                --tree '$guide_tree'
            #else
                --tree $clustering
            #end if
            #if $matrix
                --matrix '$matrix'
            #else if $matrix_name
                --matrix $matrix_name
            #end if
            #if str($gap_open)
                --gap-open $gap_open
            #end if
            #if str($gap_extend)
                --gap-extend $gap_extend
            #end if
            --format $format --output '$alignment' --dag '$network'
            @NUMBERING@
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
        <param name="guide_tree" type="data" format="@TREE_TYPES@" optional="true" label="Or your own guide tree, in Newick"/>
        <param name="matrix_name" type="select" optional="true" label="Substitution matrix" help="By default, BLOSUM62 for proteins.">
            <option value="BLOSUM45">BLOSUM45</option>
            <option value="BLOSUM50">BLOSUM50</option>
            <option value="BLOSUM62">BLOSUM62</option>
            <option value="BLOSUM80">BLOSUM80</option>
            <option value="BLOSUM90">BLOSUM90</option>
            <option value="PAM30">PAM30</option>
            <option value="PAM70">PAM70</option>
            <option value="PAM250">PAM250</option>
            <option value="GONNET1992">GONNET1992</option>
            <option value="NUC.4.4">NUC.4.4</option>
        </param>
        <param argument="--matrix" type="data" format="txt" optional="true" label="Or your own matrix, in NCBI's layout"/>
        <param argument="--gap-open" type="float" optional="true" min="0" label="Cost of opening a gap"/>
        <param argument="--gap-extend" type="float" optional="true" min="0" label="Cost of extending it"/>
        <param argument="--indel-score" type="select" label="Cost of a gap between two networks">
            <option value="pairwise" selected="true">Summed over the pairs of rows</option>
            <option value="simple">As in ClustalW, ignoring the gaps already made</option>
        </param>
        <param argument="--no-weights" type="boolean" truevalue="--no-weights" falsevalue="" label="Count all sequences alike" help="Otherwise close relatives share their weight."/>
        <param argument="--no-hydrophilic" type="boolean" truevalue="--no-hydrophilic" falsevalue="" label="Do not make gaps cheaper in hydrophilic runs"/>
        <param argument="--temperature" type="float" value="1" min="0" label="Temperature of the network's weights" help="Higher spreads them over more alignments."/>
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
            <param name="matrix_name" value="NUC.4.4"/>
            <param name="indel_score" value="simple"/>
            <param name="no_weights" value="true"/>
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
