"""What the Snakefile reads to plan a run: the config, the names of files, and what each job costs."""
