<tool id="pywa_write_replicates" name="pywa replicate alignments" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>for any tree program</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        @REQUIRE_INPUT@
        write-replicates @INPUTS@ @SELECTION@ $codons @GENETIC_CODE@
            -n $n --concatenate $concatenate --seed $seed --output out
            @THREADS@
    ]]></command>
    <inputs>
        <expand macro="inputs"/>
        <param argument="-n" type="integer" value="100" min="1" label="Replicates"/>
        <param argument="--concatenate" type="integer" value="16" min="1" label="Alignments to concatenate"/>
        <param argument="--codons" type="boolean" truevalue="--codons" falsevalue="" label="Draw whole codons" help="Stops and partial codons are written as gaps."/>
        <expand macro="genetic_code"/>
        <expand macro="selection"/>
        <expand macro="seed"/>
    </inputs>
    <outputs>
        <data name="concatenated" format="fasta" from_work_dir="out/concatenated.fasta" label="${tool.name} on ${on_string}: concatenated"/>
        <collection name="replicates" type="list" label="${tool.name} on ${on_string}: replicates">
            <discover_datasets pattern="(?P&lt;designation&gt;replicate-\d+)\.fasta" format="fasta" directory="out"/>
        </collection>
    </outputs>
    <tests>
        <test expect_num_outputs="2">
            <param name="inputs" value="family.dag"/>
            <param name="n" value="3"/>
            <param name="concatenate" value="2"/>
            <output name="concatenated">
                <assert_contents>
                    <has_n_lines n="8"/>
                    <has_line_matching expression="[A-Z-]{250,350}"/>
                </assert_contents>
            </output>
            <output_collection name="replicates" type="list" count="3"/>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Lets your own tree program count the doubt in the alignment. Infer the tree from the *concatenated* alignments, and one
more from each of the *replicates*, by running the program over that collection. Then give them all to
*pywa tree support*. Each replicate is a bootstrap of the columns of a newly drawn alignment.

Name the substitution model yourself, and ask for no support from the concatenation: it repeats the same data.

@INPUT_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
