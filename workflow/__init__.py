"""The experiments of the paper, and the Snakemake rules that run them."""
