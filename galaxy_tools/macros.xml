<macros>
    <import>options.xml</import>
    <!-- .ci/generate writes the version and the package's name. -->
    <token name="@TOOL_VERSION@">0.2.0</token>
    <token name="@VERSION_SUFFIX@">0</token>
    <token name="@PROFILE@">26.0</token>

    <!-- No container is named: Galaxy finds a package's image itself, and a named one would outrank a site's default. -->
    <xml name="requirements">
        <requirements>
            <requirement type="package" version="@TOOL_VERSION@">pyweavealign</requirement>
        </requirements>
    </xml>

    <!-- pywa's refusal has the status of bad input, so its words tell. 137 is the kernel's kill. -->
    <xml name="out_of_memory">
        <exit_code range="137" level="fatal_oom" description="The job was killed"/>
        <regex match="(?m)^[a-z -]+: error: not enough memory" source="stderr" level="fatal_oom" description="The job needs more memory"/>
    </xml>
    <xml name="stdio">
        <stdio>
            <expand macro="out_of_memory"/>
        </stdio>
    </xml>
    <xml name="version_command">
        <version_command>pywa --version</version_command>
    </xml>
    <token name="@THREADS@">--threads "\${GALAXY_SLOTS:-1}"</token>

    <!-- Galaxy does not recognise an uploaded Newick, Clustal or EMBL file, nor most samplers' output, and calls it txt. -->
    <token name="@ALIGNMENT_TYPES@">fasta,fasta.gz,fasta.bz2,clustal,stockholm,phylip,nex,msf,txt</token>
    <token name="@SEQUENCE_TYPES@">@ALIGNMENT_TYPES@,genbank,genbank.gz,embl,embl.gz,swiss,pir,fastq,fastq.gz,fastq.bz2</token>
    <token name="@SAMPLE_TYPES@">@ALIGNMENT_TYPES@,binary</token>
    <token name="@TREE_TYPES@">newick,nhx,nex,txt</token>

    <!-- Galaxy pours a list into an input that takes several datasets, and maps it only over one that takes one.
         So each input of several has a twin of one, whose name starts with "family". -->
    <token name="@MAP_HELP@">With a collection here, each of its families gets a job of its own.</token>
    <xml name="inputs" token_label="Alignment samples, or their DAG" token_types="@SAMPLE_TYPES@">
        <param name="family" type="data" format="@TYPES@" optional="true" label="@LABEL@" help="@MAP_HELP@"/>
        <param name="inputs" type="data" format="@TYPES@" multiple="true" optional="true" label="Or several chains of one family" help="Datasets or a collection, all of the same sequences. They are pooled in one job."/>
    </xml>
    <token name="@NO_INPUT@"><![CDATA[{ echo "No input was chosen. Choose one dataset, or several in the field below it." >&2; exit 2; } &&]]></token>
    <token name="@REQUIRE_INPUT@"><![CDATA[
        #set $chains = [dataset for dataset in [$family] + list($inputs) if dataset]
        #if not $chains
            @NO_INPUT@
        #end if
    ]]></token>
    <token name="@INPUTS@"><![CDATA[#echo ' '.join("'%s'" % dataset for dataset in $chains)#]]></token>

    <token name="@LINK_FAMILIES@"><![CDATA[
        #import re
        mkdir families &&
        #for $family in $families
            #set $id = re.sub(r'^[.]|[^\w.+-]', '_', str($family.element_identifier))
            ln -s '$family' 'families/${id}.fa' &&
        #end for
    ]]></token>

    <xml name="sequences">
        <param name="sequences" type="data" format="@SEQUENCE_TYPES@" label="Sequences" help="FASTA, GenBank, EMBL, FASTQ, PIR, A2M, A3M or an alignment. Gaps are removed."/>
        <expand macro="alphabet"/>
    </xml>
    <xml name="selection">
        <section name="selection" title="Reading each sample file">
            <expand macro="thinning"/>
            <expand macro="alphabet"/>
        </section>
    </xml>
    <token name="@SELECTION@">--alphabet $selection.alphabet @THINNING@</token>

    <!-- The command has such text in single quotes. -->
    <xml name="quoted_text">
        <sanitizer invalid_char="">
            <valid initial="string.printable">
                <remove value="'"/>
                <remove value="&#10;"/>
                <remove value="&#13;"/>
            </valid>
            <mapping initial="none">
                <add source="'" target="'&quot;'&quot;'"/>
            </mapping>
        </sanitizer>
    </xml>

    <xml name="count" token_value="100">
        <param argument="-n" type="integer" value="@VALUE@" min="1" label="Alignments to draw"/>
    </xml>
    <xml name="species_map">
        <param argument="--species-map" type="data" format="tabular,tsv,csv,txt" optional="true" label="Table of species" help="A sequence's name and its species on each line, where the headers do not show the species."/>
    </xml>
    <token name="@SPECIES_MAP@"><![CDATA[
        #if $species_map
            --species-map '$species_map'
        #end if
    ]]></token>

    <xml name="guide_tree">
        <param argument="--guide-tree" type="data" format="@TREE_TYPES@" optional="true" label="Your own tree to sample under" help="In Newick or NEXUS, for the default and the tree method. Its topology is kept, and its branch lengths are fitted."/>
    </xml>
    <token name="@GUIDE_TREE@"><![CDATA[
        #if $guide_tree
            --guide-tree '$guide_tree'
        #end if
    ]]></token>

    <xml name="language_model">
        <param argument="--language-model" type="select" label="Language model for distant proteins" help="An administrator installs these with 'pywa get-model'. The summary says which was used.">
            <option value="auto" selected="true">ESM-2 35M, if it is installed</option>
            <option value="esm2-35M">ESM-2 35M</option>
            <option value="esm2-150M">ESM-2 150M</option>
            <option value="none">None</option>
        </param>
    </xml>
    <token name="@LANGUAGE_MODEL@">--language-model '$language_model'</token>

    <xml name="format">
        <param argument="--format" type="select" label="Alignment format">
            <option value="fasta" selected="true">FASTA</option>
            <option value="clustal">Clustal</option>
            <option value="stockholm">Stockholm</option>
            <option value="phylip">PHYLIP</option>
            <option value="nexus">NEXUS</option>
            <option value="a3m">A3M</option>
        </param>
        <expand macro="numbering"/>
    </xml>
    <xml name="change_format">
        <change_format>
            <when input="format" value="clustal" format="clustal"/>
            <when input="format" value="stockholm" format="stockholm"/>
            <when input="format" value="phylip" format="phylip"/>
            <when input="format" value="nexus" format="nex"/>
            <when input="format" value="a3m" format="a3m"/>
        </change_format>
    </xml>
    <xml name="alignment_output">
        <data name="alignment" format="fasta" label="${tool.name} on ${on_string}: alignment">
            <expand macro="change_format"/>
        </data>
    </xml>

    <xml name="trees" token_help="">
        <param name="family_trees" type="data" format="@TREE_TYPES@" optional="true" label="Trees, in Newick or NEXUS" help="@HELP@ A collection here must have the order of the families."/>
        <param argument="--trees" type="data" format="@TREE_TYPES@" multiple="true" optional="true" label="Or several files of trees" help="They are pooled, and every family gets them all."/>
        <expand macro="tree_options"/>
    </xml>
    <xml name="tree_options">
        <section name="tree_options" title="Tree options">
            <expand macro="tree_parameters"/>
        </section>
    </xml>
    <xml name="model">
        <param argument="--model" type="text" optional="true" label="Substitution model" help="As in IQ-TREE or RAxML-NG, such as Q.pfam+F+R4 or HKY{2.0}+I. Open parameters are estimated. Default: LG+G4 or GTR+G4; an inferred tree takes the best by BIC, or a codon model.">
            <sanitizer invalid_char="">
                <valid initial="string.printable">
                    <remove value="'"/>
                    <remove value="/"/>
                    <remove value="&#10;"/>
                    <remove value="&#13;"/>
                </valid>
                <mapping initial="none">
                    <add source="'" target="'&quot;'&quot;'"/>
                    <add source="/" target=","/>
                </mapping>
            </sanitizer>
        </param>
        <param name="rate_matrix" type="data" format="txt" optional="true" label="Your own protein model, in PAML's format" help="Then give above only what to add to it, such as +F+G4."/>
    </xml>
    <token name="@TREES@"><![CDATA[#for $tree_file in [$family_trees] + list($trees)
            #if $tree_file
                --trees '$tree_file'
            #end if
        #end for
        @TREE_PARAMETERS@]]></token>
    <token name="@MODEL@"><![CDATA[
        #set $model = ''.join(str(part) for part in ($tree_options.rate_matrix, $tree_options.model) if part)
        #if $model
            --model='$model'
        #end if
    ]]></token>

    <token name="@INPUT_HELP@"><![CDATA[**Input**

Many alignments of the same sequences: a StatAlign log, BAli-Phy's *.fastas*, a MUSCLE 5 ensemble, or FASTA, Clustal,
Stockholm, PHYLIP, NEXUS or MSF alignments. The format is told from the content. A DAG (directed acyclic graph) from
another pywa tool stands for its samples: it is the graph of all their columns.

@MANY_HELP@]]></token>
    <token name="@MANY_HELP@"><![CDATA[For **many families**, choose their collection in the first field: each gets a job, and the outputs are collections.
For **several chains** of one family, choose them in the second field: they are pooled in one job.]]></token>
    <token name="@SCRIPTS_HELP@"><![CDATA[Galaxy shows the report as plain text unless an administrator allows this tool's HTML. For the interactive
page, download the report and open it in your browser.]]></token>
    <token name="@COLUMN_HELP@"><![CDATA[**The column table**

*confidence* is the best estimate that the true alignment has this column; filter on it. *p_cplus* is the share of
samples that have the column, *p_c* the share that also put its gaps in the same place, and *pair_support* how
often its residues are paired, on average. *pair_confidence* is the expected share of its residue pairs that are right;
it suits large families, where few columns are right in every row. *conservation* is the share of its residues that are
the commonest one, and *occupancy* the share of the rows that have a residue. With a sequence to number by, *position*
is that sequence's own residue number.]]></token>
    <token name="@METHOD_HELP@"><![CDATA[**Methods**

By default, close families are sampled under a tree and an indel process, distant ones from the pair posteriors of a
trained network, and those in between by both. Force the tree method for close gene families, from which you will build
trees or test selection. Force pair posteriors for distant proteins, and where the alignment should follow structure.

**Sequences that do not belong**

Sequences may be FASTA, GenBank, EMBL, FASTQ, PIR, A2M or A3M. Reversed, unrelated, empty and placeholder rows stay in the
alignment, paired with nothing. The table of *sequences* flags them, and notes stops and frameshifts in coding DNA.]]></token>

    <xml name="cite_dag">
        <citation type="doi">10.1186/s12859-015-0516-1</citation>
    </xml>
    <xml name="cite_probcons">
        <citation type="doi">10.1101/gr.2821705</citation>
    </xml>
    <xml name="cite_fsa">
        <citation type="doi">10.1371/journal.pcbi.1000392</citation>
    </xml>
    <xml name="cite_reticular">
        <citation type="doi">10.1186/1471-2105-11-570</citation>
    </xml>
    <xml name="cite_matrix">
        <citation type="doi">10.48550/arXiv.1501.04986</citation>
    </xml>
</macros>
