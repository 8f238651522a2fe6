<tool id="pywa_tree_support" name="pywa tree support" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>from the trees of replicates</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        #if not ($family_replicates or $replicates)
            @NO_INPUT@
        #end if
        tree-support --tree '$tree' --output '$labelled' --splits '$splits'
            #for $replicate in [$family_replicates] + list($replicates)
                #if $replicate
                    '$replicate'
                #end if
            #end for
            #if $sequences
                --sequences '$sequences'
            #end if
            @THREADS@
    ]]></command>
    <inputs>
        <param argument="--tree" type="data" format="@TREE_TYPES@" label="The tree to label" help="In Newick or NEXUS."/>
        <param name="family_replicates" type="data" format="@TREE_TYPES@" optional="true" label="Trees of the replicates, in one file" help="@MAP_HELP@"/>
        <param name="replicates" type="data" format="@TREE_TYPES@" multiple="true" optional="true" label="Or in several files" help="Datasets or a collection, all of one family. Each may hold many trees."/>
        <param argument="--sequences" type="data" format="@SEQUENCE_TYPES@" optional="true" label="The original sequences" help="To give the leaves their names back, where punctuation has become underscores."/>
    </inputs>
    <outputs>
        <data name="labelled" format="newick" label="${tool.name} on ${on_string}: tree"/>
        <data name="splits" format="tabular" label="${tool.name} on ${on_string}: splits"/>
    </outputs>
    <tests>
        <test expect_num_outputs="2">
            <param name="tree" value="guide.nwk"/>
            <param name="replicates" value="trees.nwk,guide.nwk"/>
            <param name="sequences" value="globins.fasta"/>
            <output name="labelled">
                <assert_contents>
                    <has_text text="(HbA,LegHb)0.1905"/>
                </assert_contents>
            </output>
            <output name="splits">
                <assert_contents>
                    <has_n_lines n="2"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Labels each inner branch with the share of the replicates' trees that have its split, from 0 to 1. With the alignments of
*pywa replicate alignments*, that counts both the sampling of sites and the doubt in the alignment. A branch that has no
length in a replicate does not count there.
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
