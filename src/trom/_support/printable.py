"""Users' text, made safe for a terminal, a spreadsheet and a picture."""

import re

# Control characters steer a terminal, and XML forbids them, as it does lone surrogates and the
# last two. The marks of direction reorder the text that follows. Tabs and newlines are harmless.
_UNPRINTABLE = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    r"""With each control character spelt out, as in `\x1b`."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def one_line(label: str) -> str:
    """As `printable`, for a name that must not start a line of its own."""
    return printable(label).replace("\n", r"\n").replace("\t", r"\t")
