"""Text from the network, made safe for a terminal and for a TOML file."""

import sys
from collections.abc import Mapping

_BRIEF = 40


def printable(text: str) -> str:
    """One line that cannot steer a terminal. Its escapes are TOML's, so nothing is lost."""
    encoding = sys.stdout.encoding or "utf-8"
    return "".join(
        sign if sign.isprintable() and sign.encode(encoding, "ignore") else _escape(ord(sign))
        for sign in text
    )


def _escape(code: int) -> str:
    if 0xD800 <= code <= 0xDFFF:  # half a character, which TOML cannot hold
        code = 0xFFFD
    return f"\\u{code:04X}" if code <= 0xFFFF else f"\\U{code:08X}"


def brief(value: object) -> str:
    """A value as a source gave it, cut to fit a line."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.6g}"
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return printable(text if len(text) <= _BRIEF else f"{text[:_BRIEF]}...")


def toml_value(value: object) -> str:
    """Text, a flag, a whole number or a table of them, on one line."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {toml_value(v)}" for key, v in value.items()) + " }"
    if isinstance(value, int):
        return str(value).lower()
    return '"' + printable(str(value).replace("\\", "\\\\").replace('"', '\\"')) + '"'
