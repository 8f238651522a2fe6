* Compares codeml's site models M1a (no site has omega above 1) and M2a (some may).
seqfile = gene1/filtered.fasta
treefile = gene1/best.nwk
outfile = codeml.txt
seqtype = 1      * codons
CodonFreq = 2    * F3x4
model = 0        * the same on every branch
NSsites = 1 2    * M1a, then M2a
fix_blength = 1  * start from the tree's lengths
cleandata = 0    * keep the columns that have gaps
