"""The experiments, as functions that return data frames with one row for each run.

They call `trom.core`, `trom.tt` and `trom.models`. Only those that need more than the paper's
solver use the library's front door: convergence, lemma_bound, refinement and posteriors.
"""
