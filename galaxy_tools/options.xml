<macros>
    <!-- .ci/generate writes this file from the options in pywa/pipeline/options.py and pywa/cli/job_options.py. -->
    <xml name="burn_in">
        <param argument="--burn-in" type="float" value="0" min="0" label="Burn-in" help="Drop the first N samples; below 1, that fraction."/>
    </xml>
    <token name="@BURN_IN@"><![CDATA[
        --burn-in $selection.burn_in
    ]]></token>

    <xml name="thin">
        <param argument="--thin" type="integer" value="1" min="1" label="Thinning" help="Then keep every K-th sample."/>
    </xml>
    <token name="@THIN@"><![CDATA[
        --thin $selection.thin
    ]]></token>

    <xml name="max_samples">
        <param argument="--max-samples" type="integer" min="1" optional="true" label="Most samples to keep" help="Stop after keeping N samples."/>
    </xml>
    <token name="@MAX_SAMPLES@"><![CDATA[
        #if str($selection.max_samples)
            --max-samples $selection.max_samples
        #end if
    ]]></token>

    <xml name="alphabet">
        <param argument="--alphabet" type="select" label="Alphabet" help="The kind of sequence (default: told from the sequences; T or U does not choose the model).">
            <option value="auto" selected="true">Tell from the sequences</option>
            <option value="protein">Protein</option>
            <option value="dna">DNA</option>
            <option value="rna">RNA</option>
        </param>
    </xml>
    <token name="@ALPHABET@"><![CDATA[
        --alphabet='$alphabet'
    ]]></token>

    <xml name="input_type">
        <param argument="--input-type" type="select" label="Input type" help="What the input holds (default: told from its content).">
            <option value="auto" selected="true">Tell from the content</option>
            <option value="sequences">Sequences, even if they are already aligned</option>
            <option value="samples">Alignment samples</option>
        </param>
    </xml>
    <token name="@INPUT_TYPE@"><![CDATA[
        --input-type='$input_type'
    ]]></token>

    <xml name="samples">
        <param argument="-n" type="integer" min="1" optional="true" label="Number of samples" help="Alignments to draw (default 100, or 3000 for matrix; an easy or very large family gets fewer)."/>
    </xml>
    <token name="@SAMPLES@"><![CDATA[
        #if str($n)
            -n $n
        #end if
    ]]></token>

    <xml name="method">
        <param argument="--method" type="select" label="Method" help="How to sample. auto: tree, posterior or both, by how close the family is; tree: under a tree and an indel process; posterior: from the pair posteriors of a trained network; matrix: under sampled substitution matrices.">
            <option value="auto" selected="true">Tree, posterior or both, by how close the family is</option>
            <option value="tree">Under a tree and an indel process</option>
            <option value="posterior">From the pair posteriors of a trained network</option>
            <option value="matrix">Under sampled substitution matrices</option>
        </param>
    </xml>
    <token name="@METHOD@"><![CDATA[
        --method='$method'
    ]]></token>

    <xml name="codons">
        <param argument="--codons" type="boolean" truevalue="--codons" falsevalue="" label="Align codons" help="Align coding DNA as protein, and keep the frame."/>
    </xml>
    <token name="@CODONS@"><![CDATA[
        $codons
    ]]></token>

    <xml name="genetic_code">
        <param argument="--genetic-code" type="integer" value="1" min="1" label="Genetic code" help="NCBI's number of the code, such as 2 for vertebrate mitochondria."/>
    </xml>
    <token name="@GENETIC_CODE@"><![CDATA[
        --genetic-code $genetic_code
    ]]></token>

    <xml name="orient">
        <param argument="--orient" type="boolean" truevalue="--orient" falsevalue="" label="Orient strands" help="Turn sequences to the family's strand, and rotate circular ones to its origin."/>
    </xml>
    <token name="@ORIENT@"><![CDATA[
        $orient
    ]]></token>

    <xml name="no_screen">
        <param argument="--no-screen" type="boolean" truevalue="--no-screen" falsevalue="" label="Skip the screening" help="Align every sequence, even a reversed or unrelated one."/>
    </xml>
    <token name="@NO_SCREEN@"><![CDATA[
        $no_screen
    ]]></token>

    <xml name="mask_stops">
        <param argument="--mask-stops" type="boolean" truevalue="--mask-stops" falsevalue="" label="Mask stops" help="With --codons, write stops and partial codons as NNN, as IQ-TREE, codeml and HyPhy need."/>
    </xml>
    <token name="@MASK_STOPS@"><![CDATA[
        $mask_stops
    ]]></token>

    <xml name="filter_threshold">
        <param argument="--filter-threshold" type="float" min="0" max="1" optional="true" label="Filter threshold" help="Residues of lower confidence become gaps in the filtered alignment (the default is higher for codons)."/>
    </xml>
    <token name="@FILTER_THRESHOLD@"><![CDATA[
        #if str($filter_threshold)
            --filter-threshold $filter_threshold
        #end if
    ]]></token>

    <xml name="min_occupancy">
        <param argument="--min-occupancy" type="float" min="0" max="1" optional="true" label="Least occupancy of a site" help="The filtered alignment keeps only the sites at which this share of the rows has a residue (default: two rows; 0 keeps every site)."/>
    </xml>
    <token name="@MIN_OCCUPANCY@"><![CDATA[
        #if str($min_occupancy)
            --min-occupancy $min_occupancy
        #end if
    ]]></token>

    <xml name="numbering">
        <param argument="--numbering" type="text" optional="true" label="Number by this sequence" help="Give positions in this sequence beside the columns, in the tables and in the report.">
            <expand macro="quoted_text"/>
        </param>
    </xml>
    <token name="@NUMBERING@"><![CDATA[
        #if $numbering
            --numbering='$numbering'
        #end if
    ]]></token>

    <xml name="infer_tree">
        <param argument="--infer-tree" type="boolean" truevalue="--infer-tree" falsevalue="" label="Infer a tree" help="Find a tree, with support that counts the doubt in the alignment."/>
    </xml>
    <token name="@INFER_TREE@"><![CDATA[
        $infer_tree
    ]]></token>

    <xml name="backbone">
        <param argument="--backbone" type="integer" min="2" optional="true" label="Backbone size" help="Sample only N sequences, and align the whole family to their profile; 'all', or the family's size, samples every one (default: 24 or more in a large family, and otherwise all)."/>
    </xml>
    <token name="@BACKBONE@"><![CDATA[
        #if str($backbone)
            --backbone $backbone
        #end if
    ]]></token>

    <xml name="loss">
        <param argument="--loss" type="select" optional="true" label="Loss function" help="What to get right: columns (c+), columns with their gap positions (c), residue pairs (sp, sum of pairs), pairs and gaps (ama, alignment metric accuracy), or the whole alignment (map, maximum a posteriori); default: c+, or sp for pywa's own samples.">
            <option value="c+">Columns (c+)</option>
            <option value="c">Columns and where their gaps fall (c)</option>
            <option value="sp">Pairs of residues (sp)</option>
            <option value="ama">Pairs of residues, and gaps (ama)</option>
            <option value="map">The whole alignment (map)</option>
        </param>
    </xml>
    <token name="@LOSS@"><![CDATA[
        #if $loss
            --loss='$loss'
        #end if
    ]]></token>

    <xml name="g">
        <param argument="-g" type="float" value="0.0" label="Cost of a false column" help="Cost of a false column, from 0 (default) to 1; higher gives shorter alignments."/>
    </xml>
    <token name="@G@"><![CDATA[
        -g $g
    ]]></token>

    <xml name="pairs">
        <param argument="--pairs" type="boolean" truevalue="--pairs" falsevalue="" label="Use pairs of neighbouring columns" help="Keep how often each column follows another, and join columns only as some sample did; this needs many more samples, and a DAG that was built with it."/>
    </xml>
    <token name="@PAIRS@"><![CDATA[
        $pairs
    ]]></token>

    <xml name="tree_burn_in">
        <param argument="--tree-burn-in" type="float" value="0" min="0" label="Burn-in of the trees" help="Drop the first N trees of each file; below 1, that fraction."/>
    </xml>
    <token name="@TREE_BURN_IN@"><![CDATA[
        --tree-burn-in $tree_options.tree_burn_in
    ]]></token>

    <xml name="tree_thin">
        <param argument="--tree-thin" type="integer" value="1" min="1" label="Thinning of the trees" help="Then keep every K-th tree."/>
    </xml>
    <token name="@TREE_THIN@"><![CDATA[
        --tree-thin $tree_options.tree_thin
    ]]></token>

    <xml name="max_trees">
        <param argument="--max-trees" type="integer" min="1" optional="true" label="Most trees to keep" help="Stop after keeping N trees."/>
    </xml>
    <token name="@MAX_TREES@"><![CDATA[
        #if str($tree_options.max_trees)
            --max-trees $tree_options.max_trees
        #end if
    ]]></token>

    <xml name="average">
        <param argument="--average" type="select" label="Prior of a topology" help="How to combine the likelihoods of a topology's trees: sum (default) favours a topology that was sampled often, and mean does not.">
            <option value="sum" selected="true">Its share of the trees</option>
            <option value="mean">The same for all</option>
        </param>
    </xml>
    <token name="@AVERAGE@"><![CDATA[
        --average='$tree_options.average'
    ]]></token>

    <xml name="optimize_lengths">
        <param argument="--optimize-lengths" type="boolean" truevalue="--optimize-lengths" falsevalue="" label="Fit branch lengths anew" help="Fit branch lengths even where the trees have them; needed where those are times, as in BEAST's trees."/>
    </xml>
    <token name="@OPTIMIZE_LENGTHS@"><![CDATA[
        $tree_options.optimize_lengths
    ]]></token>

    <xml name="seed">
        <param argument="--seed" type="integer" value="1" min="0" label="Random seed" help="Seed of the random numbers."/>
    </xml>
    <token name="@SEED@"><![CDATA[
        --seed $seed
    ]]></token>

    <xml name="concatenate">
        <param argument="--concatenate" type="boolean" truevalue="--concatenate" falsevalue="" label="Make a supermatrix" help="Join the filtered alignments into supermatrix.fasta, with partitions.txt for IQ-TREE and RAxML-NG."/>
    </xml>
    <token name="@CONCATENATE@"><![CDATA[
        $concatenate
    ]]></token>

    <xml name="species">
        <param argument="--species" type="text" optional="true" label="Pattern of the species" help="A regular expression that finds the species in a header: its first group, or else the whole match (default: worked out from the headers of all the families).">
            <expand macro="quoted_text"/>
        </param>
    </xml>
    <token name="@SPECIES@"><![CDATA[
        #if $species
            --species='$species'
        #end if
    ]]></token>

    <xml name="paralogs">
        <param argument="--paralogs" type="select" label="Paralogs" help="What the supermatrix and the gene trees get where a species has several rows: the best one if they are a clade (best, the default), none (omit) or the longest.">
            <option value="best" selected="true">The best row, if they are a clade</option>
            <option value="omit">Gaps</option>
            <option value="longest">The longest row</option>
        </param>
    </xml>
    <token name="@PARALOGS@"><![CDATA[
        --paralogs='$paralogs'
    ]]></token>

    <xml name="min_species">
        <param argument="--min-species" type="integer" value="2" min="2" label="Least number of species in a family" help="Leave a family with fewer species out of the supermatrix and the gene trees."/>
    </xml>
    <token name="@MIN_SPECIES@"><![CDATA[
        --min-species $min_species
    ]]></token>

    <xml name="job_parameters">
        <expand macro="samples"/>
        <expand macro="method"/>
        <expand macro="guide_tree"/>
        <expand macro="language_model"/>
        <expand macro="codons"/>
        <expand macro="genetic_code"/>
        <expand macro="orient"/>
        <expand macro="no_screen"/>
        <expand macro="mask_stops"/>
        <expand macro="filter_threshold"/>
        <expand macro="min_occupancy"/>
        <expand macro="numbering"/>
        <expand macro="infer_tree"/>
        <expand macro="backbone"/>
        <expand macro="loss"/>
        <expand macro="g"/>
        <expand macro="pairs"/>
    </xml>
    <token name="@JOB_PARAMETERS@"><![CDATA[
        @SAMPLES@
        @METHOD@
        @GUIDE_TREE@
        @LANGUAGE_MODEL@
        @CODONS@
        @GENETIC_CODE@
        @ORIENT@
        @NO_SCREEN@
        @MASK_STOPS@
        @FILTER_THRESHOLD@
        @MIN_OCCUPANCY@
        @NUMBERING@
        @INFER_TREE@
        @BACKBONE@
        @LOSS@
        @G@
        @PAIRS@
    ]]></token>

    <xml name="thinning">
        <expand macro="burn_in"/>
        <expand macro="thin"/>
        <expand macro="max_samples"/>
    </xml>
    <token name="@THINNING@"><![CDATA[
        @BURN_IN@
        @THIN@
        @MAX_SAMPLES@
    ]]></token>

    <xml name="tree_parameters">
        <expand macro="tree_burn_in"/>
        <expand macro="tree_thin"/>
        <expand macro="max_trees"/>
        <expand macro="model"/>
        <expand macro="average"/>
        <expand macro="optimize_lengths"/>
    </xml>
    <token name="@TREE_PARAMETERS@"><![CDATA[
        @TREE_BURN_IN@
        @TREE_THIN@
        @MAX_TREES@
        @MODEL@
        @AVERAGE@
        @OPTIMIZE_LENGTHS@
    ]]></token>

    <xml name="overview_parameters">
        <expand macro="concatenate"/>
        <expand macro="species"/>
        <expand macro="species_map"/>
        <expand macro="paralogs"/>
        <expand macro="min_species"/>
    </xml>
    <token name="@OVERVIEW_PARAMETERS@"><![CDATA[
        @CONCATENATE@
        @SPECIES@
        @SPECIES_MAP@
        @PARALOGS@
        @MIN_SPECIES@
    ]]></token>
</macros>
