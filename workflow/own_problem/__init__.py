"""A user's own problem as jobs."""
