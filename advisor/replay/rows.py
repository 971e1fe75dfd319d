"""Results as lines of CSV: `time`, then the published outputs."""

from functools import lru_cache
from operator import attrgetter

from advisor.core.outputs import OUTPUTS
from advisor.core.result import Result
from advisor.sources.history.stamps import iso_time
from advisor.text import as_text

HEADER = ",".join(("time", *(output.key for output in OUTPUTS))) + "\n"

# `published` would format each number, parse it, and leave it to be formatted again.
_read_all = attrgetter(*(output.path for output in OUTPUTS))
_FACTORS = [output.unit.per_si if output.unit else None for output in OUTPUTS]


def csv_line(result: Result) -> str:
    """The values of `published`, with an empty cell for what is not known."""
    cells = [
        "" if value is None else f"{value * factor:.6g}" if factor else _word(value)
        for value, factor in zip(_read_all(result), _FACTORS, strict=True)
    ]
    return f"{iso_time(result.time)},{','.join(cells)}\n"


@lru_cache(maxsize=256)
def _word(value: str | bool) -> str:
    if not isinstance(value, str):
        return "true" if value else "false"
    text = as_text(str(value))
    if any(sign in text for sign in ',;"\t\r\n'):
        return '"' + text.replace('"', '""') + '"'
    return text
