<tool id="pywa_score_confidence" name="pywa confidence" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>of any alignment, with trimming and masking</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="requirements"/>
    <expand macro="stdio"/>
    <expand macro="version_command"/>
    <command detect_errors="exit_code"><![CDATA[
        @REQUIRE_INPUT@
        score-confidence @INPUTS@ @SELECTION@
            --alignment '$alignment' --min-confidence $min_confidence $codons @GENETIC_CODE@ $mask_stops --format $format
            @NUMBERING@
            --output '$columns' --sequences '$sequences' --trimmed '$trimmed' --column-map '$column_map'
            #if 'filtered' in $extras
                --filtered '$filtered' --sites '$sites'
                @FILTER_THRESHOLD@ @MIN_OCCUPANCY@
            #end if
            #if 'residues' in $extras
                --residues '$residues'
            #end if
            #if 'masked' in $extras
                --masked '$masked'
            #end if
            #if 'weights' in $extras
                --weights '$weights'
            #end if
            #if 'weighted' in $extras
                --weighted '$weighted'
            #end if
            #if 'jalview' in $extras
                --jalview '$jalview'
            #end if
            #if 'stockholm' in $extras
                --stockholm '$stockholm'
            #end if
            @THREADS@
    ]]></command>
    <inputs>
        <expand macro="inputs"/>
        <param argument="--alignment" type="data" format="@ALIGNMENT_TYPES@" label="Alignment to judge" help="Of the same sequences, from any aligner."/>
        <param argument="--min-confidence" type="float" value="0.5" min="0" max="1" label="Trim and mask below this confidence"/>
        <param argument="--codons" type="boolean" truevalue="--codons" falsevalue="" label="Filter, trim, mask and weight whole codons"/>
        <expand macro="genetic_code"/>
        <expand macro="mask_stops"/>
        <param name="extras" type="select" multiple="true" optional="true" display="checkboxes" label="More outputs">
            <option value="filtered">Alignment filtered for a tree or selection program</option>
            <option value="residues">Confidence of each residue</option>
            <option value="masked">Alignment with doubtful residues masked</option>
            <option value="weights">Column weights for RAxML-NG</option>
            <option value="weighted">Alignment with columns repeated by weight, for IQ-TREE</option>
            <option value="jalview">Jalview annotation</option>
            <option value="stockholm">Stockholm with PP lines</option>
        </param>
        <expand macro="filter_threshold"/>
        <expand macro="min_occupancy"/>
        <expand macro="format"/>
        <expand macro="selection"/>
    </inputs>
    <outputs>
        <data name="columns" format="tabular" label="${tool.name} on ${on_string}: column confidence"/>
        <data name="sequences" format="tabular" label="${tool.name} on ${on_string}: sequence scores"/>
        <data name="trimmed" format="fasta" label="${tool.name} on ${on_string}: trimmed alignment">
            <expand macro="change_format"/>
        </data>
        <data name="column_map" format="tabular" label="${tool.name} on ${on_string}: kept columns"/>
        <data name="filtered" format="fasta" label="${tool.name} on ${on_string}: filtered alignment">
            <expand macro="change_format"/>
            <filter>extras and 'filtered' in extras</filter>
        </data>
        <data name="sites" format="tabular" label="${tool.name} on ${on_string}: sites of the filtered alignment">
            <filter>extras and 'filtered' in extras</filter>
        </data>
        <data name="residues" format="tabular" label="${tool.name} on ${on_string}: residue confidence">
            <filter>extras and 'residues' in extras</filter>
        </data>
        <data name="masked" format="fasta" label="${tool.name} on ${on_string}: masked alignment">
            <expand macro="change_format"/>
            <filter>extras and 'masked' in extras</filter>
        </data>
        <data name="weights" format="txt" label="${tool.name} on ${on_string}: column weights">
            <filter>extras and 'weights' in extras</filter>
        </data>
        <data name="weighted" format="fasta" label="${tool.name} on ${on_string}: weighted alignment">
            <expand macro="change_format"/>
            <filter>extras and 'weighted' in extras</filter>
        </data>
        <data name="jalview" format="txt" label="${tool.name} on ${on_string}: Jalview annotation">
            <filter>extras and 'jalview' in extras</filter>
        </data>
        <data name="stockholm" format="stockholm" label="${tool.name} on ${on_string}: Stockholm">
            <filter>extras and 'stockholm' in extras</filter>
        </data>
    </outputs>
    <tests>
        <test expect_num_outputs="4">
            <param name="inputs" value="family.dag"/>
            <param name="alignment" value="summary.fasta"/>
            <param name="min_confidence" value="0"/>
            <output name="trimmed" file="summary.fasta"/>
        </test>
        <test expect_num_outputs="6">
            <param name="family" value="family.dag"/>
            <param name="alignment" value="summary.fasta"/>
            <param name="extras" value="masked,stockholm"/>
            <param name="format" value="clustal"/>
            <output name="masked" ftype="clustal">
                <assert_contents>
                    <has_text text="CLUSTAL"/>
                    <has_text text="XXX"/>
                </assert_contents>
            </output>
            <output name="stockholm">
                <assert_contents>
                    <has_text text="PP_cons"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="6">
            <param name="inputs" value="codons.efa"/>
            <param name="alignment" value="codons.fasta"/>
            <param name="codons" value="true"/>
            <param name="genetic_code" value="2"/>
            <param name="mask_stops" value="true"/>
            <param name="extras" value="filtered"/>
            <param name="filter_threshold" value="0"/>
            <param name="min_occupancy" value="0"/>
            <output name="sites">
                <assert_contents>
                    <has_line_matching expression="2\t4"/>
                </assert_contents>
            </output>
            <output name="filtered">
                <assert_contents>
                    <has_text text="TATTGC"/>
                    <not_has_text text="TGCAGA"/>
                    <not_has_text text="NNN"/>
                </assert_contents>
            </output>
            <output name="trimmed">
                <assert_contents>
                    <has_text text="TATTGCNNN"/>
                    <not_has_text text="TGCAGA"/>
                </assert_contents>
            </output>
            <output name="columns">
                <assert_contents>
                    <has_text text="pair_confidence"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Says which parts of your own alignment to trust, by comparing it with sampled alignments of the same sequences, such
as the DAG from *pywa whole job*. In *sequence scores*, an *outlier* scores less than 60% of the median,
and may not belong in the family. The *filtered alignment* has gaps in place of doubtful residues, and with codons no
stops, so that a tree or selection program can take it as it is.

@MANY_HELP@
With a collection of DAGs, give the alignments as a collection in the same order.

@COLUMN_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_dag"/>
    </citations>
</tool>
