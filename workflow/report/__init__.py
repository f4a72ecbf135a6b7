"""The summary of a run, and the captions of Snakemake's report."""
