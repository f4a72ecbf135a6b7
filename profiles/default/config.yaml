# Snakemake reads this on every run. After Ctrl-C or a killed job, go on instead of stopping at what
# was left over.
rerun-incomplete: true
