"""The units of time, as data files and problem files spell them."""

from trom._support.text import name_key

MINUTE = 60.0
HOUR = 60 * MINUTE
DAY = 24 * HOUR

# "m" is missing on purpose: in the heading of a table it may well mean metres.
_SPELLINGS = {
    1e-9: "ns",
    1e-6: "us μs",
    1e-3: "ms msec millisecond milliseconds",
    1.0: "s sec secs second seconds",
    MINUTE: "min mins minute minutes",
    HOUR: "h hr hrs hour hours",
    DAY: "d day days",
    7 * DAY: "wk week weeks",
}
SECONDS = {word: seconds for seconds, words in _SPELLINGS.items() for word in words.split()}


def seconds_in(unit: str) -> float | None:
    """The length of `unit` in seconds, whatever its letter case, or None if it is no such unit."""
    return SECONDS.get(name_key(unit))
