<tool id="pywa_add_sequences" name="pywa add sequences" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>or fragments to an alignment, or join two alignments</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        add-sequences '$sequences' --alignment '$existing' --alphabet $alphabet
            $join $keep_length $orient $no_screen $codons @GENETIC_CODE@
            --format $format --output '$alignment' --sequences '$added'
            @NUMBERING@
            #if $keep_length
                --left-out '$left_out'
            #end if
            #if $by_residue
                --residues '$residues'
            #end if
            @THREADS@
    ]]></command>
    <inputs>
        <param name="existing" argument="--alignment" type="data" format="@ALIGNMENT_TYPES@" label="Alignment" help="Its rows stay aligned as they are."/>
        <expand macro="sequences"/>
        <param argument="--join" type="boolean" truevalue="--join" falsevalue="" label="The sequences are an alignment too" help="Its rows then also stay aligned as they are."/>
        <param argument="--keep-length" type="boolean" truevalue="--keep-length" falsevalue="" label="Add no columns" help="Residues that would need one are left out, and listed."/>
        <expand macro="orient"/>
        <expand macro="no_screen"/>
        <expand macro="codons"/>
        <expand macro="genetic_code"/>
        <param name="by_residue" type="boolean" label="Give the confidence of each added residue" help="The table has a row for each."/>
        <expand macro="format"/>
    </inputs>
    <outputs>
        <expand macro="alignment_output"/>
        <data name="added" format="tabular" label="${tool.name} on ${on_string}: added sequences"/>
        <data name="left_out" format="tabular" label="${tool.name} on ${on_string}: residues left out">
            <filter>keep_length</filter>
        </data>
        <data name="residues" format="tabular" label="${tool.name} on ${on_string}: residue confidence">
            <filter>by_residue</filter>
        </data>
    </outputs>
    <tests>
        <test expect_num_outputs="2">
            <param name="existing" value="summary.fasta"/>
            <param name="sequences" value="fragment.fasta"/>
            <output name="alignment">
                <assert_contents>
                    <has_n_lines n="10"/>
                    <has_text text="WWWWWW"/>
                </assert_contents>
            </output>
            <output name="added">
                <assert_contents>
                    <has_n_lines n="2"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="4">
            <param name="existing" value="summary.fasta"/>
            <param name="sequences" value="fragment.fasta"/>
            <param name="keep_length" value="true"/>
            <param name="by_residue" value="true"/>
            <output name="left_out">
                <assert_contents>
                    <has_text text="WWWWWW"/>
                </assert_contents>
            </output>
            <output name="residues">
                <assert_contents>
                    <has_n_columns n="5"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Adds whole sequences or fragments to an alignment, each on its own, by a profile of the alignment's nearest rows. The
new rows follow the old ones. Residues that no old column fits share new columns, in which they are not aligned with
each other; they get confidence 0.

A reversed, unrelated or empty sequence is flagged in the table, and paired with none of the old rows.
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
