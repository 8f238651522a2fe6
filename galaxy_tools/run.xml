<tool id="pywa_run" name="pywa whole job" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>the best alignment, with the confidence of each column</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        @REQUIRE_INPUT@
        pywa run @INPUTS@ @INPUT_TYPE@ @JOB_PARAMETERS@ @SELECTION@ @SEED@
            @TREES@
            #if $reference
                --reference '$reference'
            #end if
            --output out
            @THREADS@
    ]]></command>
    <inputs>
        <expand macro="inputs" label="Sequences of one family, or its alignment samples" types="@SEQUENCE_TYPES@,binary"/>
        <expand macro="input_type"/>
        <expand macro="job_parameters"/>
        <expand macro="selection"/>
        <expand macro="trees" help="To get the probability of each topology, summed over all alignments."/>
        <param argument="--reference" type="data" format="@ALIGNMENT_TYPES@" optional="true" label="True alignment to score against"/>
        <expand macro="seed"/>
    </inputs>
    <outputs>
        <data name="alignment" format="fasta" from_work_dir="out/alignment.fasta" label="${tool.name} on ${on_string}: alignment"/>
        <data name="filtered" format="fasta" from_work_dir="out/filtered.fasta" label="${tool.name} on ${on_string}: filtered alignment"/>
        <data name="sites" format="tabular" from_work_dir="out/sites.tsv" label="${tool.name} on ${on_string}: sites of the filtered alignment"/>
        <data name="columns" format="tabular" from_work_dir="out/columns.tsv" label="${tool.name} on ${on_string}: column confidence"/>
        <data name="report" format="html" from_work_dir="out/report.html" label="${tool.name} on ${on_string}: report"/>
        <data name="dag" format="binary" from_work_dir="out/ensemble.dag" label="${tool.name} on ${on_string}: DAG"/>
        <data name="summary" format="json" from_work_dir="out/summary.json" label="${tool.name} on ${on_string}: summary"/>
        <data name="protein" format="fasta" from_work_dir="out/protein.fasta" label="${tool.name} on ${on_string}: translated alignment">
            <filter>codons</filter>
        </data>
        <data name="topologies" format="tabular" from_work_dir="out/topologies.tsv" label="${tool.name} on ${on_string}: topologies">
            <filter>family_trees or trees</filter>
        </data>
        <data name="best_tree" format="newick" from_work_dir="out/best.nwk" label="${tool.name} on ${on_string}: best tree">
            <filter>family_trees or trees or infer_tree</filter>
        </data>
        <data name="splits" format="tabular" from_work_dir="out/splits.tsv" label="${tool.name} on ${on_string}: splits">
            <filter>infer_tree</filter>
        </data>
        <data name="sequence_table" format="tabular" from_work_dir="out/sequences.tsv" label="${tool.name} on ${on_string}: sequences">
            <filter>input_type != 'samples'</filter>
        </data>
    </outputs>
    <tests>
        <test expect_num_outputs="8">
            <param name="family" value="globins.fasta"/>
            <output name="summary">
                <assert_contents>
                    <has_text text='"input_type": "sequences"'/>
                    <has_text text='"method": "auto"'/>
                </assert_contents>
            </output>
            <output name="report">
                <assert_contents>
                    <has_text text="columns are reliable"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="9">
            <param name="inputs" value="chain1.efa,chain2.efa"/>
            <param name="input_type" value="samples"/>
            <param name="trees" value="trees.nwk"/>
            <param name="reference" value="summary.fasta"/>
            <output name="alignment" file="summary.fasta"/>
            <output name="summary">
                <assert_contents>
                    <has_text text='"ama": 1.0'/>
                    <has_text text='"between": "chains"'/>
                </assert_contents>
            </output>
            <output name="topologies">
                <assert_contents>
                    <has_text text="(Cygb,HbA,(LegHb,Mb));"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="8">
            <param name="inputs" value="globins.fasta"/>
            <param name="method" value="tree"/>
            <param name="n" value="25"/>
            <param name="guide_tree" value="guide.nwk"/>
            <output name="summary">
                <assert_contents>
                    <has_text text='"calibration": "protein-tree-4"'/>
                    <has_text text='"samples": 25'/>
                    <has_text_matching expression="\((HbA:[^,]+,LegHb|LegHb:[^,]+,HbA|Mb:[^,]+,Cygb|Cygb:[^,]+,Mb):[^,]+\)"/>
                </assert_contents>
            </output>
            <output name="columns">
                <assert_contents>
                    <has_text text="pair_confidence"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="9">
            <param name="inputs" value="genes.fasta"/>
            <param name="numbering" value="s5"/>
            <param name="orient" value="true"/>
            <param name="codons" value="true"/>
            <param name="mask_stops" value="true"/>
            <param name="filter_threshold" value="0.25"/>
            <param name="min_occupancy" value="0.5"/>
            <output name="sites">
                <assert_contents>
                    <has_line_matching expression="2\t4\t2"/>
                </assert_contents>
            </output>
            <output name="protein">
                <assert_contents>
                    <has_text text="KGX"/>
                </assert_contents>
            </output>
            <output name="filtered">
                <assert_contents>
                    <has_text text="AAAGGG"/>
                    <not_has_text text="NNN"/>
                </assert_contents>
            </output>
            <output name="summary">
                <assert_contents>
                    <has_text text='"threshold": 0.25'/>
                </assert_contents>
            </output>
            <output name="alignment">
                <assert_contents>
                    <has_text text="AAAGGGNNN"/>
                    <not_has_text text="CCCGCCAACTCGG"/>
                </assert_contents>
            </output>
            <output name="sequence_table">
                <assert_contents>
                    <has_text_matching expression="s5\treversed\t.*turned"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="8">
            <param name="inputs" value="genes.fasta"/>
            <param name="method" value="posterior"/>
            <section name="selection">
                <param name="alphabet" value="dna"/>
            </section>
            <param name="no_screen" value="true"/>
            <output name="summary">
                <assert_contents>
                    <has_text text='"calibration": "dna-posterior-3"'/>
                </assert_contents>
            </output>
            <output name="sequence_table">
                <assert_contents>
                    <has_n_lines n="6"/>
                    <not_has_text text="reversed"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="10">
            <param name="inputs" value="globins.fasta"/>
            <param name="infer_tree" value="true"/>
            <section name="tree_options">
                <param name="model" value="JTT"/>
            </section>
            <output name="best_tree">
                <assert_contents>
                    <has_text_matching expression="\)[01]\.\d{4}:"/>
                </assert_contents>
            </output>
            <output name="splits">
                <assert_contents>
                    <has_n_lines n="2"/>
                    <has_text text="depends_on_alignment"/>
                </assert_contents>
            </output>
            <output name="summary">
                <assert_contents>
                    <has_text text='"model": "JTT"'/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="8">
            <param name="inputs" value="globins.fasta"/>
            <param name="backbone" value="3"/>
            <output name="summary">
                <assert_contents>
                    <has_text text="backbone-5"/>
                </assert_contents>
            </output>
        </test>
        <test expect_failure="true" expect_exit_code="2">
            <assert_stderr>
                <has_text text="No input was chosen"/>
            </assert_stderr>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Aligns a family of proteins, DNA or RNA, and says how far to trust each column. Start with the *report*. Give the
*filtered alignment* to a tree or selection program: it has gaps in place of doubtful residues, and the table of
*sites* gives the column of the alignment that each of its sites came from. The *DAG* (directed acyclic
graph) holds the columns of all the sampled alignments. It is for the other pywa tools, such as *pywa confidence*.

Give it raw sequences, or the samples of a program such as StatAlign, BAli-Phy or MUSCLE 5. The *summary* says whether
the samples were enough, and which method drew them. From samples, the table of *sequences* is empty.

@MANY_HELP@

With *Infer a tree*, the *best tree* is unrooted, and its inner labels estimate the chance that each split is true. The
table of *splits* says which of them depend on the alignment. The substitution model is under *Tree options*.

@METHOD_HELP@

@SCRIPTS_HELP@

@COLUMN_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
