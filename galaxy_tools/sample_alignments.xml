<tool id="pywa_sample_alignments" name="pywa sample alignments" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>of raw sequences</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        sample-alignments '$sequences' --alphabet $alphabet $orient $no_screen $codons @GENETIC_CODE@
            --method $sampler.method -n $sampler.n --first $first --seed $seed --format $format
            @LANGUAGE_MODEL@
            @NUMBERING@
            #if $sampler.method == 'matrix'
                --warm-up $sampler.warm_up --chains $sampler.chains $sampler.fixed_tree --trace '$trace'
                #if $sampler.matrices
                    --matrices '$matrices'
                #end if
            #else if $sampler.method != 'posterior' and $sampler.guide_tree
                --guide-tree '$sampler.guide_tree'
            #end if
            --output '$samples' --sequence-table '$sequence_table' --summary '$summary'
            @THREADS@
    ]]></command>
    <inputs>
        <expand macro="sequences"/>
        <conditional name="sampler">
            <expand macro="method"/>
            <when value="auto">
                <expand macro="count"/>
                <expand macro="guide_tree"/>
            </when>
            <when value="tree">
                <expand macro="count"/>
                <expand macro="guide_tree"/>
            </when>
            <when value="posterior">
                <expand macro="count"/>
            </when>
            <when value="matrix">
                <expand macro="count" value="3000"/>
                <param argument="--warm-up" type="integer" value="1500" min="0" label="Iterations to drop first"/>
                <param argument="--chains" type="integer" value="1" min="1" label="Chains"/>
                <param argument="--fixed-tree" type="boolean" truevalue="--fixed-tree" falsevalue="" label="Keep one guide tree" help="Only the matrix then varies."/>
                <param argument="--matrices" type="boolean" label="Also give each sample's matrix"/>
            </when>
        </conditional>
        <expand macro="language_model"/>
        <expand macro="orient"/>
        <expand macro="no_screen"/>
        <expand macro="codons"/>
        <expand macro="genetic_code"/>
        <param argument="--first" type="integer" value="1" min="1" label="Number of the first sample" help="To continue an earlier run with new samples. When sampling matrices, it numbers the first chain."/>
        <expand macro="seed"/>
        <expand macro="format"/>
    </inputs>
    <outputs>
        <data name="samples" format="txt" label="${tool.name} on ${on_string}: samples"/>
        <data name="trace" format="tabular" label="${tool.name} on ${on_string}: trace">
            <filter>sampler['method'] == 'matrix'</filter>
        </data>
        <data name="matrices" format="tabular" label="${tool.name} on ${on_string}: matrices">
            <filter>sampler['method'] == 'matrix' and sampler['matrices']</filter>
        </data>
        <data name="sequence_table" format="tabular" label="${tool.name} on ${on_string}: sequences"/>
        <data name="summary" format="json" label="${tool.name} on ${on_string}: summary"/>
    </outputs>
    <tests>
        <test expect_num_outputs="3">
            <param name="sequences" value="globins.fasta"/>
            <output name="samples">
                <assert_contents>
                    <has_n_lines n="900"/>
                    <has_text text="calibration=protein-posterior-5"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="5">
            <param name="sequences" value="globins.fasta"/>
            <conditional name="sampler">
                <param name="method" value="matrix"/>
                <param name="n" value="20"/>
                <param name="warm_up" value="10"/>
                <param name="fixed_tree" value="true"/>
                <param name="matrices" value="true"/>
            </conditional>
            <output name="matrices">
                <assert_contents>
                    <has_n_lines n="21"/>
                </assert_contents>
            </output>
            <output name="trace">
                <assert_contents>
                    <has_n_lines n="21"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="3">
            <param name="sequences" value="globins.fasta"/>
            <conditional name="sampler">
                <param name="method" value="tree"/>
                <param name="n" value="5"/>
                <param name="guide_tree" value="guide.nwk"/>
            </conditional>
            <param name="format" value="stockholm"/>
            <output name="samples">
                <assert_contents>
                    <has_text text="# STOCKHOLM"/>
                    <has_text text="calibration=protein-tree-4"/>
                </assert_contents>
            </output>
            <output name="summary">
                <assert_contents>
                    <has_text_matching expression="\((HbA:[^,]+,LegHb|LegHb:[^,]+,HbA|Mb:[^,]+,Cygb|Cygb:[^,]+,Mb):[^,]+\)"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="3">
            <param name="sequences" value="genes.fasta"/>
            <param name="alphabet" value="dna"/>
            <param name="orient" value="true"/>
            <output name="samples">
                <assert_contents>
                    <not_has_text text="CCCGCCAACTCGG"/>
                </assert_contents>
            </output>
            <output name="sequence_table">
                <assert_contents>
                    <has_text_matching expression="s5\treversed\t.*turned"/>
                </assert_contents>
            </output>
            <output name="summary">
                <assert_contents>
                    <has_text text='"method": "tree"'/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="3">
            <param name="sequences" value="genes.fasta"/>
            <param name="no_screen" value="true"/>
            <output name="sequence_table">
                <assert_contents>
                    <has_n_lines n="6"/>
                    <not_has_text text="reversed"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="3">
            <param name="sequences" value="globins.fasta"/>
            <param name="language_model" value="none"/>
            <output name="summary">
                <assert_contents>
                    <has_text text='"language_model": null'/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Makes many plausible alignments of the same sequences. Where they agree, the alignment can be trusted. Give the
output to the other pywa tools, or let *pywa whole job* do it all in one step.

The samples carry a calibration, so that the confidence made from them can be read as a probability. The *summary* says
which method drew them, and what it fitted.

@METHOD_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
        <expand macro="cite_matrix"/>
    </citations>
</tool>
