<tool id="pywa_score_ama" name="pywa alignment accuracy" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>against a reference</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        #import re
        #if not ($family or $tests)
            @NO_INPUT@
        #end if
        #set $names = []
        #for $number, $test in enumerate([dataset for dataset in [$family] + list($tests) if dataset], 1)
            #silent $names.append('%d_%s' % ($number, re.sub(r'[^A-Za-z0-9_.-]', '_', str($test.element_identifier))[:100]))
            ln -s '$test' '$names[-1]' &&
        #end for
        score-ama #echo ' '.join($names)# @SELECTION@
            --reference '$reference'
            #for $chain in [$family_samples] + list($samples)
                #if $chain
                    --samples '$chain'
                #end if
            #end for
            --output '$scores'
            @THREADS@
    ]]></command>
    <inputs>
        <param name="family" type="data" format="@SAMPLE_TYPES@" optional="true" label="Alignment to score" help="@MAP_HELP@"/>
        <param name="tests" type="data" format="@SAMPLE_TYPES@" multiple="true" optional="true" label="Or several alignments of one family" help="They share one table."/>
        <param argument="--reference" type="data" format="@ALIGNMENT_TYPES@" label="True alignment"/>
        <param name="family_samples" type="data" format="@SAMPLE_TYPES@" optional="true" label="Samples to rank it among" help="A collection here must have the order of the families."/>
        <param argument="--samples" type="data" format="@SAMPLE_TYPES@" multiple="true" optional="true" label="Or several chains of samples"/>
        <expand macro="selection"/>
    </inputs>
    <outputs>
        <data name="scores" format="tabular" label="${tool.name} on ${on_string}: accuracy"/>
    </outputs>
    <tests>
        <test expect_num_outputs="1">
            <param name="tests" value="summary.fasta"/>
            <param name="reference" value="summary.fasta"/>
            <param name="samples" value="chain1.efa"/>
            <output name="scores">
                <assert_contents>
                    <has_line_matching expression="1_summary.fasta(\t1){9}.*"/>
                    <has_text text="rank_ama"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Compares alignments with one that is taken to be true. Every score runs from 0 to 1.

- *sp* (sum of pairs): the share of the reference's residue pairs that were found
- *tc* (total column): the share of its columns that were found whole
- *ppv* (positive predictive value): the share of aligned pairs that are right
- *ama* (alignment metric accuracy): agreement on pairs and on gaps, which favours neither long nor short alignments
- *c*, *cplus* and *modeller_*: shares of identical columns
- *rank_*: the share of the samples that score worse

*sp* and *tc* count the reference's upper-case columns, or all if it has one case. An alignment may hold more
sequences than the reference.
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
