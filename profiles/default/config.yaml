# Snakemake reads this on every run.

# After Ctrl-C or a killed job, go on instead of stopping at what was left over.
rerun-incomplete: true

# The default scheduler needs a solver that does not start on Apple silicon without Rosetta. Our
# rules state their priorities, which leaves a solver little to find.
scheduler: greedy
