"""The largest counts that a user may ask for. A slip of the finger must not fill the memory."""

from typing import Any

from trom._support.checks import check_count
from trom._support.limits import require_memory
from trom.errors import LimitError

MOST_ITERATIONS = 1_000_000  # a fit keeps room for its whole path
MOST_STARTS = 4096
MOST_CHAINS = 10_000
MOST_DRAWS = 10_000_000  # in all chains together; far more than any interval needs
LEAST_DRAWS = 8  # in a chain, whose halves R-hat compares

_COPIES_OF_DRAWS = 8  # at the peak, while the diagnostics rank and transform them


def check_limited(value: Any, name: str, most: int, least: int = 1) -> int:
    count = check_count(value, name, least)
    if count > most:
        raise LimitError(f"{name} is above its limit of {most:,}; ask for fewer")
    return count


def check_draws(chains: Any, draws: Any, parameters: int) -> tuple[int, int]:
    """(chains, draws), if a posterior of that size is allowed and fits in memory."""
    chains = check_limited(chains, "chains", MOST_CHAINS)
    draws = check_limited(draws, "draws", MOST_DRAWS, least=LEAST_DRAWS)
    check_limited(chains * draws, "chains times draws", MOST_DRAWS)
    size = 8 * chains * draws * parameters * _COPIES_OF_DRAWS
    require_memory(size, f"{chains:,} chains of {draws:,} draws", "ask for fewer draws or chains")
    return chains, draws
