<tool id="pywa_tree_marginals" name="pywa tree probabilities" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>summed over all alignments</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        @REQUIRE_INPUT@
        tree-marginals @INPUTS@ @SELECTION@ $pairs
            @TREES@
            #if $start_tree
                --start-tree '$start_tree'
            #end if
            #if $fitted_model
                --fitted-model '$parameters'
            #end if
            #if $per_sample
                --per-sample '$by_sample'
            #end if
            --output '$topologies' --per-tree '$per_tree' --splits '$splits' --best-tree '$best_tree'
            @THREADS@
    ]]></command>
    <inputs>
        <expand macro="inputs"/>
        <expand macro="trees" help="From MrBayes, BEAST, StatAlign, BAli-Phy or IQ-TREE. Without trees, the tool searches for some."/>
        <param argument="--start-tree" type="data" format="@TREE_TYPES@" optional="true" label="Tree to start a search from" help="Only without trees to score."/>
        <expand macro="selection"/>
        <expand macro="pairs"/>
        <param argument="--per-sample" type="boolean" label="Also give the result under each sample alone" help="This shows how much the alignment matters. It needs the samples, not a DAG."/>
        <param argument="--fitted-model" type="boolean" label="Also give the model with all its parameters"/>
    </inputs>
    <outputs>
        <data name="topologies" format="tabular" label="${tool.name} on ${on_string}: topologies"/>
        <data name="best_tree" format="newick" label="${tool.name} on ${on_string}: best tree"/>
        <data name="splits" format="tabular" label="${tool.name} on ${on_string}: split support"/>
        <data name="per_tree" format="tabular" label="${tool.name} on ${on_string}: tree likelihoods"/>
        <data name="by_sample" format="tabular" label="${tool.name} on ${on_string}: topologies by sample">
            <filter>per_sample</filter>
        </data>
        <data name="parameters" format="txt" label="${tool.name} on ${on_string}: fitted model">
            <filter>fitted_model</filter>
        </data>
    </outputs>
    <tests>
        <test expect_num_outputs="4">
            <param name="inputs" value="family.dag"/>
            <param name="trees" value="trees.nwk"/>
            <section name="tree_options">
                <param name="model" value="LG+G4{0.8}"/>
            </section>
            <output name="topologies">
                <assert_contents>
                    <has_text text="(Cygb,HbA,(LegHb,Mb));"/>
                </assert_contents>
            </output>
            <output name="per_tree">
                <assert_contents>
                    <has_n_lines n="21"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="6">
            <param name="inputs" value="chain1.efa,chain2.efa"/>
            <param name="start_tree" value="guide.nwk"/>
            <section name="tree_options">
                <param name="model" value="+G4"/>
                <param name="rate_matrix" value="equal-rates.dat"/>
            </section>
            <param name="per_sample" value="true"/>
            <param name="fitted_model" value="true"/>
            <output name="parameters">
                <assert_contents>
                    <has_text text=".dat+G4{"/>
                </assert_contents>
            </output>
            <output name="by_sample">
                <assert_contents>
                    <has_n_lines n="121"/>
                </assert_contents>
            </output>
        </test>
        <test expect_failure="true">
            <param name="inputs" value="family.dag"/>
            <section name="tree_options">
                <param name="model" value="a 'b' &quot;c&quot; $HOME; d"/>
            </section>
            <assert_stderr>
                <has_text text="$HOME; d"/>
            </assert_stderr>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

A tree that one alignment supports may fall under another. This tool scores each tree on all the alignments at
once, and adds up the trees of each unrooted topology.

The sum counts the data twice if the trees were sampled from the same sequences, so its *posterior* overstates
support. The mean ignores how often each topology was sampled.

Without trees, it searches for them. The *posterior* column then holds only the relative
likelihoods of the topologies that it visited, which overstate support.

@INPUT_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
