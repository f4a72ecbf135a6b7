"""The experiments, as functions that return data frames with one row for each run."""
