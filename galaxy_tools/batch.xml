<tool id="pywa_batch" name="pywa many families" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>align them all, rank them, and join them into a supermatrix</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <stdio>
        <!-- The status is 1 also where only some families failed, and the others' results are wanted. -->
        <exit_code range="2:" level="fatal"/>
        <exit_code range=":-1" level="fatal"/>
        <expand macro="out_of_memory"/>
        <regex match="(?m)^pywa batch: error: all families failed.* not enough memory for \d+\.$" source="stderr" level="fatal_oom" description="The job needs more memory"/>
        <regex match="(?m)^pywa batch: error: \d+ of .* not enough memory for \d+\.$" source="stderr" level="warning" description="Some families need more memory"/>
        <regex match="pywa batch: error: (?!\d+ of \d+ families failed)|Traceback|ln: " source="stderr" level="fatal"/>
    </stdio>
    <expand macro="version_command"/>
    <command><![CDATA[
        @LINK_FAMILIES@
        pywa batch families @INPUT_TYPE@ @ALPHABET@ @OVERVIEW_PARAMETERS@ @JOB_PARAMETERS@ @THINNING@ @SEED@
            #if $trees
                --trees '$trees'
            #end if
            @TREE_PARAMETERS@
            --output out
            @THREADS@
    ]]></command>
    <inputs>
        <param name="families" type="data" format="@SEQUENCE_TYPES@,binary" multiple="true" label="Families" help="A collection, or several datasets with different names. Each holds the sequences of one family."/>
        <param argument="--input-type" type="select" label="Each family is">
            <option value="sequences" selected="true">Sequences, even if they are already aligned</option>
            <option value="samples">Alignment samples</option>
            <option value="auto">Told from its content</option>
        </param>
        <expand macro="alphabet"/>
        <expand macro="overview_parameters"/>
        <expand macro="job_parameters"/>
        <section name="selection" title="Reading each sample file">
            <expand macro="thinning"/>
        </section>
        <param argument="--trees" type="data" format="@TREE_TYPES@" optional="true" label="Trees to score in every family" help="Such as rival species trees. All families must then have the names in these trees."/>
        <expand macro="tree_options"/>
        <expand macro="seed"/>
    </inputs>
    <outputs>
        <data name="page" format="html" from_work_dir="out/families.html" label="${tool.name} on ${on_string}: overview"/>
        <data name="family_table" format="tabular" from_work_dir="out/families.tsv" label="${tool.name} on ${on_string}: families"/>
        <data name="species_table" format="tabular" from_work_dir="out/species.tsv" label="${tool.name} on ${on_string}: species"/>
        <data name="messages" format="tabular" from_work_dir="out/messages.tsv" label="${tool.name} on ${on_string}: messages"/>
        <data name="supermatrix" format="fasta" from_work_dir="out/supermatrix.fasta" label="${tool.name} on ${on_string}: supermatrix">
            <filter>concatenate</filter>
        </data>
        <data name="partitions" format="txt" from_work_dir="out/partitions.txt" label="${tool.name} on ${on_string}: partitions">
            <filter>concatenate</filter>
        </data>
        <collection name="other_supermatrix" type="list" label="${tool.name} on ${on_string}: supermatrix of the rarer alphabet">
            <discover_datasets pattern="(?P&lt;designation&gt;(supermatrix|partitions)-\w+)\.(?P&lt;ext&gt;fasta|txt)" directory="out"/>
            <filter>concatenate</filter>
        </collection>
        <data name="all_gene_trees" format="newick" from_work_dir="out/gene-trees.nwk" label="${tool.name} on ${on_string}: gene trees for ASTRAL">
            <filter>infer_tree</filter>
        </data>
        <data name="multicopy_trees" format="newick" from_work_dir="out/multicopy-trees.nwk" label="${tool.name} on ${on_string}: gene trees with all copies">
            <filter>infer_tree</filter>
        </data>
        <data name="leaf_species" format="tabular" from_work_dir="out/species-map.txt" label="${tool.name} on ${on_string}: species of the leaves">
            <filter>infer_tree</filter>
        </data>
        <collection name="alignments" type="list" label="${tool.name} on ${on_string}: alignments">
            <discover_datasets pattern="(?P&lt;designation&gt;[^/]+)/alignment\.fasta" directory="out" recurse="true" match_relative_path="true" format="fasta"/>
        </collection>
        <collection name="filtered" type="list" label="${tool.name} on ${on_string}: filtered alignments">
            <discover_datasets pattern="(?P&lt;designation&gt;[^/]+)/filtered\.fasta" directory="out" recurse="true" match_relative_path="true" format="fasta"/>
        </collection>
        <collection name="sites" type="list" label="${tool.name} on ${on_string}: sites of the filtered alignments">
            <discover_datasets pattern="(?P&lt;designation&gt;[^/]+)/sites\.tsv" directory="out" recurse="true" match_relative_path="true" format="tabular"/>
        </collection>
        <collection name="proteins" type="list" label="${tool.name} on ${on_string}: translated alignments">
            <discover_datasets pattern="(?P&lt;designation&gt;[^/]+)/protein\.fasta" directory="out" recurse="true" match_relative_path="true" format="fasta"/>
            <filter>codons</filter>
        </collection>
        <collection name="reports" type="list" label="${tool.name} on ${on_string}: reports">
            <discover_datasets pattern="(?P&lt;designation&gt;[^/]+)/report\.html" directory="out" recurse="true" match_relative_path="true" format="html"/>
        </collection>
        <collection name="gene_trees" type="list" label="${tool.name} on ${on_string}: trees">
            <discover_datasets pattern="(?P&lt;designation&gt;[^/]+)/best\.nwk" directory="out" recurse="true" match_relative_path="true" format="newick"/>
            <filter>trees or infer_tree</filter>
        </collection>
        <collection name="topologies" type="list" label="${tool.name} on ${on_string}: topologies">
            <discover_datasets pattern="(?P&lt;designation&gt;[^/]+)/topologies\.tsv" directory="out" recurse="true" match_relative_path="true" format="tabular"/>
            <filter>trees</filter>
        </collection>
    </outputs>
    <tests>
        <test expect_num_outputs="15">
            <param name="families" value="globins.fasta,summary.fasta"/>
            <param name="concatenate" value="true"/>
            <param name="species" value="^(\w{2})"/>
            <param name="infer_tree" value="true"/>
            <output name="family_table">
                <assert_contents>
                    <has_n_lines n="3"/>
                    <has_text_matching expression="summary.fasta\tok\t4\t100"/>
                </assert_contents>
            </output>
            <output name="supermatrix">
                <assert_contents>
                    <has_n_lines n="8"/>
                    <has_line_matching expression="&gt;Hb"/>
                </assert_contents>
            </output>
            <output name="partitions">
                <assert_contents>
                    <has_line_matching expression="\S+, globins.fasta = 1-\d+"/>
                </assert_contents>
            </output>
            <output name="all_gene_trees">
                <assert_contents>
                    <has_n_lines n="2"/>
                    <has_text text="Le:"/>
                </assert_contents>
            </output>
            <output name="leaf_species">
                <assert_contents>
                    <has_line_matching expression="Cy\tCy"/>
                </assert_contents>
            </output>
            <output_collection name="filtered" type="list" count="2"/>
            <output_collection name="sites" type="list" count="2"/>
            <output_collection name="gene_trees" type="list" count="2"/>
        </test>
        <test expect_num_outputs="10">
            <param name="families" value="chain1.efa,chain2.efa"/>
            <param name="input_type" value="samples"/>
            <section name="selection">
                <param name="burn_in" value="5"/>
            </section>
            <param name="loss" value="sp"/>
            <param name="trees" value="trees.nwk"/>
            <section name="tree_options">
                <param name="max_trees" value="4"/>
            </section>
            <output name="family_table">
                <assert_contents>
                    <has_text_matching expression="chain2.efa\tok\t4\t15\t"/>
                </assert_contents>
            </output>
            <output_collection name="topologies" type="list" count="2"/>
        </test>
        <test expect_num_outputs="11">
            <param name="families" value="globins.fasta,summary.fasta,genes.fasta"/>
            <param name="concatenate" value="true"/>
            <param name="species" value="^\w+"/>
            <output_collection name="other_supermatrix" type="list" count="2"/>
        </test>
        <test expect_num_outputs="11">
            <param name="families" value="globins.fasta,summary.fasta"/>
            <param name="concatenate" value="true"/>
            <param name="species_map" value="species.tsv"/>
            <param name="min_species" value="4"/>
            <output name="supermatrix">
                <assert_contents>
                    <has_line_matching expression="&gt;Le"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="13">
            <param name="families" value="genes.fasta"/>
            <param name="codons" value="true"/>
            <param name="orient" value="true"/>
            <param name="numbering" value="absent"/>
            <param name="min_occupancy" value="0.5"/>
            <param name="language_model" value="none"/>
            <param name="infer_tree" value="true"/>
            <param name="species" value="s(?=[12])|s\d"/>
            <section name="tree_options">
                <param name="model" value="JC"/>
            </section>
            <output name="multicopy_trees">
                <assert_contents>
                    <has_text text="s_copy2:"/>
                </assert_contents>
            </output>
            <output name="messages">
                <assert_contents>
                    <has_text text="absent"/>
                </assert_contents>
            </output>
            <output_collection name="proteins" type="list" count="1"/>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Runs *pywa whole job* on each family. Start with the *overview*, which ranks the families by reliability and shows the
species that are often flagged. Its links lead nowhere in Galaxy: the *reports* are in their own collection.

A family that fails has the cause in the table of *families*, and the others go on.

The *supermatrix* has a row for each species, with gaps where a family lacks it. Of a mix of proteins and nucleotides, it has
the commoner kind. The other kind is in the *supermatrix of the rarer alphabet*, which is otherwise empty.

With *Infer a tree*, the *gene trees for ASTRAL* have one leaf for each species. Where a species has several rows, the *gene
trees with all copies* and the *species of the leaves* are for ASTRAL-Pro; otherwise the first of those is empty.

@METHOD_HELP@

@SCRIPTS_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
