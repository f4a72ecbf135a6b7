"""What the Snakefile reads to plan a run: the config, each job's files, and what it costs."""
