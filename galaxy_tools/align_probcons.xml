<tool id="pywa_align_probcons" name="pywa ProbCons" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>multiple alignment by probabilistic consistency</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        align-probcons '$sequences' --alphabet $alphabet $orient
            --consistency $consistency --iterative-refinement $iterative_refinement --pre-training $pre_training
            --seed $seed --format $format --output '$alignment' --annot '$reliability'
            @THREADS@
    ]]></command>
    <inputs>
        <expand macro="sequences"/>
        <expand macro="orient"/>
        <param argument="--consistency" type="integer" value="2" min="0" label="Rounds of consistency"/>
        <param argument="--iterative-refinement" type="integer" value="100" min="0" label="Rounds of refinement"/>
        <param argument="--pre-training" type="integer" value="0" min="0" label="Rounds of training on these sequences"/>
        <expand macro="seed"/>
        <expand macro="format"/>
    </inputs>
    <outputs>
        <expand macro="alignment_output"/>
        <data name="reliability" format="txt" label="${tool.name} on ${on_string}: column reliability"/>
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
