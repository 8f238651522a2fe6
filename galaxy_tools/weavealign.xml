<tool id="pywa_weavealign" name="pywa as WeaveAlign" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>with its options and its files</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        @REQUIRE_INPUT@
        ## Some outputs are written beside their input.
        #for $number, $chain in enumerate($chains)
            ln -s '$chain' chain$number &&
        #end for
        #if $job.kind == 'score_trees'
            ln -s '$job.scoreTrees' trees &&
        #end if
        weavealign #echo ' '.join('chain%d' % index for index in range(len($chains)))#
            -f=$f -r=$r -n=$n $twoState $nPaths -out summary.fsa
            #if $job.kind == 'summary'
                -g=$job.g $job.optgi $job.outgi $job.mpdout
            #else if $job.kind == 'post'
                -post
            #else if $job.kind == 'score_trees'
                -scoreTrees trees
            #else
                -sampleTrees=$job.sampleTrees
                #if $job.t
                    -t '$job.t'
                #end if
            #end if
            @THREADS@
            #if $nPaths
                > '$paths'
            #end if
        #if $job.kind == 'post'
            && cat summary.post* > '$posteriors'
        #end if
    ]]></command>
    <inputs>
        <expand macro="inputs" label="Alignment samples"/>
        <conditional name="job">
            <param name="kind" type="select" label="Job">
                <option value="summary" selected="true">Find the summary alignment</option>
                <option value="post">Give each sample's log posterior</option>
                <option value="score_trees">Score a sample of trees</option>
                <option value="search_trees">Search for trees</option>
            </param>
            <when value="summary">
                <param argument="-g" type="float" value="0" min="0" max="1" label="Cost of a false column"/>
                <param argument="-optgi" type="boolean" truevalue="-optgi" falsevalue="" label="Choose columns regardless of where their gaps fall"/>
                <param argument="-outgi" type="boolean" truevalue="-outgi" falsevalue="" label="Score columns regardless of where their gaps fall"/>
                <param argument="-mpdout" type="boolean" truevalue="-mpdout" falsevalue="" label="Write the alignment and its scores as one file"/>
            </when>
            <when value="post"/>
            <when value="score_trees">
                <param argument="-scoreTrees" type="data" format="@TREE_TYPES@" label="Trees, in Newick or NEXUS"/>
            </when>
            <when value="search_trees">
                <param argument="-sampleTrees" type="integer" value="100" min="1" label="Most topologies to visit"/>
                <param argument="-t" type="data" format="@TREE_TYPES@" optional="true" label="Tree to start from"/>
            </when>
        </conditional>
        <param argument="-f" type="integer" value="0" min="0" label="Number of the first sample to use" help="The samples of all chains are numbered from 0, as one series."/>
        <param argument="-r" type="integer" value="1" min="1" label="Use the samples whose number is a multiple of"/>
        <param argument="-n" type="integer" value="0" min="0" label="Most samples to use" help="0 is no limit."/>
        <param argument="-twoState" type="boolean" truevalue="-twoState" falsevalue="" label="Use pairs of neighbouring columns" help="For posteriors, trees and the number of paths."/>
        <param argument="-nPaths" type="boolean" truevalue="-nPaths" falsevalue="" label="Also give the log of the number of paths"/>
    </inputs>
    <outputs>
        <data name="alignment" format="fasta" from_work_dir="summary.fsa" label="${tool.name} on ${on_string}: alignment">
            <change_format>
                <when input="job.mpdout" value="-mpdout" format="txt"/>
            </change_format>
            <filter>job['kind'] == 'summary'</filter>
        </data>
        <data name="scores" format="txt" from_work_dir="summary.scr" label="${tool.name} on ${on_string}: column scores">
            <filter>job['kind'] == 'summary' and not job['mpdout']</filter>
        </data>
        <data name="picture" format="png" from_work_dir="summary.fsa.png" label="${tool.name} on ${on_string}: figure">
            <filter>job['kind'] == 'summary'</filter>
        </data>
        <data name="posteriors" format="tabular" label="${tool.name} on ${on_string}: log posteriors">
            <filter>job['kind'] == 'post'</filter>
        </data>
        <data name="scored" format="tabular" from_work_dir="trees.ll" label="${tool.name} on ${on_string}: scored topologies">
            <filter>job['kind'] == 'score_trees'</filter>
        </data>
        <data name="found" format="tabular" from_work_dir="chain0.trees" label="${tool.name} on ${on_string}: topologies found">
            <filter>job['kind'] == 'search_trees'</filter>
        </data>
        <data name="paths" format="txt" label="${tool.name} on ${on_string}: number of paths">
            <filter>nPaths</filter>
        </data>
    </outputs>
    <tests>
        <test expect_num_outputs="4">
            <param name="inputs" value="chain1.efa,chain2.efa"/>
            <param name="nPaths" value="true"/>
            <output name="alignment" ftype="fasta">
                <assert_contents>
                    <has_n_lines n="8"/>
                </assert_contents>
            </output>
            <output name="paths">
                <assert_contents>
                    <has_text text="Log number of paths in DAG = "/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="1">
            <param name="family" value="chain1.efa"/>
            <conditional name="job">
                <param name="kind" value="post"/>
            </conditional>
            <param name="f" value="5"/>
            <param name="twoState" value="true"/>
            <output name="posteriors">
                <assert_contents>
                    <has_n_lines n="15"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="1">
            <param name="family" value="chain1.efa"/>
            <conditional name="job">
                <param name="kind" value="score_trees"/>
                <param name="scoreTrees" value="trees.nwk"/>
            </conditional>
            <output name="scored">
                <assert_contents>
                    <has_text text="[LegHb, Mb]"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="1">
            <param name="family" value="chain1.efa"/>
            <conditional name="job">
                <param name="kind" value="search_trees"/>
                <param name="sampleTrees" value="2"/>
            </conditional>
            <output name="found">
                <assert_contents>
                    <has_n_lines n="2"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Stands in for WeaveAlign, for analyses that read its files. Rows are sorted by name, and trees are scored under the
Dayhoff model, or HKY for nucleotides. For new work, use *pywa summary alignment* and *pywa tree probabilities*.

@MANY_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
