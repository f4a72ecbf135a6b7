"""The memory and time that the jobs of a user's problem ask for, from what its file states."""

from trom.problem import Problem

CHECK_CALLS = 6  # the most that a check of the stored samples takes

# For a model whose file states neither.
_DEFAULT_MB = 2000
_DEFAULT_MINUTES = 240


def model_mb(problem: Problem) -> float:
    """A call's stated memory, and room for the job's own two processes."""
    stated = problem.settings.model.memory
    return stated + 500 if stated else _DEFAULT_MB


def model_minutes(problem: Problem, calls: int) -> float:
    """Half as much again as the stated time of the calls, and five minutes to start."""
    stated = problem.settings.model.time
    return 5 + 1.5 * calls * stated / 60 if stated else _DEFAULT_MINUTES


def fits_mb(problem: Problem) -> float:
    if not problem.settings.fit.refine:
        return _DEFAULT_MB
    return _DEFAULT_MB + (problem.settings.model.memory or 0)


def fits_minutes(problem: Problem) -> float:
    """Refining takes some 80 (D + 1) calls for each file, unless `max_calls` says otherwise."""
    fit = problem.settings.fit
    if not fit.refine:
        return _DEFAULT_MINUTES
    calls = len(fit.data) * (fit.max_calls or 80 * (problem.box.dim + 1))
    return max(_DEFAULT_MINUTES, calls * (problem.settings.model.time or 0) / 60)
