<tool id="pywa_align_fsa" name="pywa FSA" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>alignment that leaves unrelated sequence unaligned</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        align-fsa '$sequences' --alphabet $alphabet $orient
            --gapfactor $gapfactor $fast $nolearn $noindel2 $translated $anchoring $noanchored
            $nucprot $mask_stops @GENETIC_CODE@
            #if str($refinement)
                --refinement $refinement
            #end if
            #if $residues
                --residues '$by_residue'
            #end if
            #if $anchors
                --anchors '$anchors'
            #end if
            --seed $seed --format $format --output '$alignment' --columns '$columns' --report '$report'
            @NUMBERING@
            @THREADS@
    ]]></command>
    <inputs>
        <expand macro="sequences"/>
        <expand macro="orient"/>
        <param argument="--gapfactor" type="float" value="1" min="0" label="Gap factor" help="0 aligns as much as possible; above 1, only what is well supported."/>
        <param argument="--refinement" type="integer" optional="true" min="0" label="Most rounds of refinement" help="By default, until none helps."/>
        <param argument="--fast" type="boolean" truevalue="--fast" falsevalue="" label="Compare only some pairs" help="For hundreds of sequences."/>
        <param argument="--nolearn" type="boolean" truevalue="--nolearn" falsevalue="" label="Keep the default parameters"/>
        <param argument="--noindel2" type="boolean" truevalue="--noindel2" falsevalue="" label="Model one kind of gap" help="Otherwise short and long ones."/>
        <param argument="--nucprot" type="boolean" truevalue="--nucprot" falsevalue="" label="Align coding DNA as protein"/>
        <expand macro="genetic_code"/>
        <expand macro="mask_stops"/>
        <param name="anchoring" argument="--anchored" type="boolean" truevalue="--anchored" falsevalue="" label="Anchor short sequences too" help="Long ones are always anchored on exact matches."/>
        <param argument="--noanchored" type="boolean" truevalue="--noanchored" falsevalue="" label="Anchor no sequences, however long" help="This overrides the option above."/>
        <param argument="--translated" type="boolean" truevalue="--translated" falsevalue="" label="Find anchors in protein space"/>
        <param argument="--anchors" type="data" format="txt" optional="true" label="Your own anchors" help="Mercator constraints, or exonerate cigar or vulgar lines."/>
        <param argument="--residues" type="boolean" label="Also give the reliability of each residue"/>
        <expand macro="seed"/>
        <expand macro="format"/>
    </inputs>
    <outputs>
        <expand macro="alignment_output"/>
        <data name="columns" format="tabular" label="${tool.name} on ${on_string}: column reliability"/>
        <data name="report" format="html" label="${tool.name} on ${on_string}: report"/>
        <data name="by_residue" format="tabular" label="${tool.name} on ${on_string}: residue reliability">
            <filter>residues</filter>
        </data>
    </outputs>
    <tests>
        <test expect_num_outputs="4">
            <param name="sequences" value="globins.fasta"/>
            <param name="refinement" value="0"/>
            <param name="noindel2" value="true"/>
            <param name="residues" value="true"/>
            <output name="by_residue">
                <assert_contents>
                    <has_n_columns n="9"/>
                </assert_contents>
            </output>
            <output name="alignment">
                <assert_contents>
                    <has_n_lines n="8"/>
                </assert_contents>
            </output>
            <output name="columns">
                <assert_contents>
                    <has_n_columns n="6"/>
                    <has_text text="certainty"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="3">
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

Aligns proteins, RNA or DNA, up to whole mitochondrial genomes and beyond. It pairs residues only where they are more
likely related than not, so its alignments are longer than most, and have fewer wrong pairs. Long sequences must be
collinear, and on the same strand unless you have them turned.

@SCRIPTS_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_fsa"/>
    </citations>
</tool>
