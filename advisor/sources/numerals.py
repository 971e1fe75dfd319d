"""Numbers that a live source sends as text."""

import re

LONGEST_NUMERAL = 64
# No commas: "1,250" is one and a quarter in some plants, and over a thousand in others.
_NUMERAL = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


def is_numeral(text: str) -> bool:
    """Whether text is plainly a number. `float` alone would also take "1_5" and "nan"."""
    return len(text) <= LONGEST_NUMERAL and _NUMERAL.fullmatch(text) is not None
