<tool id="pywa_minrisk" name="pywa summary alignment" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>with a probability for each column</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        @REQUIRE_INPUT@
        minrisk @INPUTS@ @SELECTION@ @LOSS@ @G@ $pairs $codons @GENETIC_CODE@ $mask_stops
            --format $format --output '$alignment' --scores '$columns'
            @NUMBERING@
            @THREADS@
    ]]></command>
    <inputs>
        <expand macro="inputs"/>
        <expand macro="selection"/>
        <expand macro="loss"/>
        <expand macro="g"/>
        <expand macro="pairs"/>
        <param argument="--codons" type="boolean" truevalue="--codons" falsevalue="" label="Write codon columns" help="Samples that pywa drew as codons are always written so."/>
        <expand macro="genetic_code"/>
        <expand macro="mask_stops"/>
        <expand macro="format"/>
    </inputs>
    <outputs>
        <expand macro="alignment_output"/>
        <data name="columns" format="tabular" label="${tool.name} on ${on_string}: column confidence"/>
    </outputs>
    <tests>
        <test expect_num_outputs="2">
            <param name="inputs" value="chain1.efa,chain2.efa"/>
            <output name="alignment" file="summary.fasta"/>
            <output name="columns">
                <assert_contents>
                    <has_n_columns n="8"/>
                    <has_text text="pair_confidence"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="2">
            <param name="inputs" value="family.dag"/>
            <param name="loss" value="map"/>
            <param name="pairs" value="true"/>
            <param name="format" value="nexus"/>
            <output name="alignment">
                <assert_contents>
                    <has_text text="#NEXUS"/>
                    <has_text text="LegHb"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="2">
            <param name="inputs" value="codons.efa"/>
            <param name="codons" value="true"/>
            <param name="genetic_code" value="2"/>
            <param name="mask_stops" value="true"/>
            <output name="alignment">
                <assert_contents>
                    <has_text text="TATTGCNNN"/>
                    <not_has_text text="TGCAGA"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="2">
            <param name="inputs" value="family.dag"/>
            <param name="format" value="a3m"/>
            <param name="numbering" value="Mb"/>
            <output name="alignment" ftype="a3m">
                <assert_contents>
                    <has_text_matching expression="^>Mb\n[A-Z]+\n"/>
                </assert_contents>
            </output>
            <output name="columns">
                <assert_contents>
                    <has_text text="position"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Finds the single alignment that is expected to be closest to the truth, among all that the samples can be spliced
into. It is usually more accurate than nearly every sample.

@INPUT_HELP@

@COLUMN_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
