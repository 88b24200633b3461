# Snakemake reads this beside the Snakefile.
keep-going: true
