<tool id="pywa_align_probcons" name="pywa ProbCons" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>multiple alignment by probabilistic consistency</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        align-probcons '$sequences' --alphabet $alphabet $orient --format $format
            @NUMBERING@
            --pre-training $pre_training $emissions
            #if $states
                --states $states
            #end if
            #if $paramfile
                --paramfile '$paramfile'
            #end if
            #if $train
                --train '$model'
            #end if
            #if $by_pairs
                --$by_pairs
            #end if
            #if $pairs_dir
                --pairs-dir pairs
            #else
                --output '$alignment'
            #end if
            #if not ($by_pairs or $pairs_dir)
                --consistency $consistency --iterative-refinement $iterative_refinement --linkage $linkage
                --seed $seed --annot '$reliability'
            #end if
            @THREADS@
    ]]></command>
    <inputs>
        <expand macro="sequences"/>
        <expand macro="orient"/>
        <param argument="--consistency" type="integer" value="2" min="0" label="Rounds of consistency"/>
        <param argument="--iterative-refinement" type="integer" value="100" min="0" label="Rounds of refinement"/>
        <param argument="--pre-training" type="integer" value="0" min="0" label="Rounds of training on these sequences"/>
        <param argument="--emissions" type="boolean" truevalue="--emissions" falsevalue="" label="Train the emissions too" help="Otherwise only the gaps."/>
        <param argument="--train" type="boolean" label="Save the trained model" help="Ask for some rounds of training above, such as 20."/>
        <param argument="--paramfile" type="data" format="yaml,txt" optional="true" label="A saved model to start from"/>
        <param argument="--states" type="select" optional="true" label="Kinds of gap" help="By default two, or as many as the saved model has.">
            <option value="3">One, as in the paper</option>
            <option value="5">Two: short and long</option>
        </param>
        <param argument="--linkage" type="select" label="Guide tree">
            <option value="average" selected="true">UPGMA</option>
            <option value="product">By ProbCons's own rule</option>
        </param>
        <param name="by_pairs" type="select" optional="true" label="Align each pair of sequences alone" help="In place of one multiple alignment.">
            <option value="pairs">For the most expected accuracy</option>
            <option value="viterbi">By the Viterbi path</option>
        </param>
        <param argument="--pairs-dir" type="boolean" label="Align each pair alone, into a collection" help="With a dataset for each pair."/>
        <expand macro="seed"/>
        <expand macro="format"/>
    </inputs>
    <outputs>
        <data name="alignment" format="fasta" label="${tool.name} on ${on_string}: alignment">
            <expand macro="change_format"/>
            <filter>not pairs_dir</filter>
        </data>
        <data name="reliability" format="txt" label="${tool.name} on ${on_string}: column reliability">
            <filter>not (by_pairs or pairs_dir)</filter>
        </data>
        <data name="model" format="yaml" label="${tool.name} on ${on_string}: model">
            <filter>train</filter>
        </data>
        <collection name="pair_alignments" type="list" label="${tool.name} on ${on_string}: pairs">
            <discover_datasets pattern="(?P&lt;designation&gt;.+)\.fasta$" directory="pairs" format="fasta"/>
            <discover_datasets pattern="(?P&lt;designation&gt;.+)\.aln$" directory="pairs" format="clustal"/>
            <discover_datasets pattern="(?P&lt;designation&gt;.+)\.stockholm$" directory="pairs" format="stockholm"/>
            <discover_datasets pattern="(?P&lt;designation&gt;.+)\.phylip$" directory="pairs" format="phylip"/>
            <discover_datasets pattern="(?P&lt;designation&gt;.+)\.nexus$" directory="pairs" format="nex"/>
            <discover_datasets pattern="(?P&lt;designation&gt;.+)\.a3m$" directory="pairs" format="a3m"/>
            <filter>pairs_dir</filter>
        </collection>
    </outputs>
    <tests>
        <test expect_num_outputs="2">
            <param name="sequences" value="globins.fasta"/>
            <output name="alignment">
                <assert_contents>
                    <has_n_lines n="8"/>
                    <has_text text="VLSPADKTNVKAAWGKVGAHAGEYG"/>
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
        <test expect_num_outputs="2">
            <param name="sequences" value="globins.fasta"/>
            <param name="pre_training" value="1"/>
            <param name="emissions" value="true"/>
            <param name="train" value="true"/>
            <param name="states" value="3"/>
            <param name="by_pairs" value="viterbi"/>
            <param name="pairs_dir" value="true"/>
            <param name="format" value="clustal"/>
            <output name="model">
                <assert_contents>
                    <has_text text="pywa-pair-hmm"/>
                </assert_contents>
            </output>
            <output_collection name="pair_alignments" type="list" count="6"/>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Aligns proteins, DNA or RNA by the ProbCons method: each pair of sequences is compared with the help of all the
others. *Column reliability* has a line for each column, from 0 to 100.

The *pywa whole job* tool is more accurate, and gives confidence that can be read as a probability.
    ]]></help>
    <citations>
        <expand macro="cite_probcons"/>
    </citations>
</tool>
