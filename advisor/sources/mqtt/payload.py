"""Plain and JSON payloads. No fault repeats a payload, which could hold anything."""

import json
import math
import re
from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from advisor.config.tags import Tag
from advisor.sources.numerals import is_numeral
from advisor.transport.mqtt.events import Reason

MAX_NESTING = 32
MISSING = object()
TIMESTAMP_NAMES = ("timestamp", "ts")
_FLAGS = {"true": True, "on": True, "false": False, "off": False}
# Seconds, ms, us and ns since 1970 cannot be mistaken for each other between 1973 and 5138.
_EPOCH_RANGE = (1e8, 1e11)
_OPC_DA_GOOD = range(0xC0, 0xDC)


class PayloadError(Exception):
    """A payload with no usable value. The message completes "The tag is bad: ..."."""

    def __init__(self, fault: str, reason: Reason = Reason.MALFORMED) -> None:
        super().__init__(fault)
        self.reason = reason


class Observation(NamedTuple):
    """What one message says of one tag."""

    raw: object
    stamp: float | None = None  # by the publisher's clock, in seconds since 1970
    fault: str | None = None  # the publisher's own word that the value is bad


def decode(payload: bytes) -> object:
    """A payload's JSON, with every number a float, or else its text."""
    try:
        text = payload.decode("utf-8-sig").strip("\0 \t\r\n")
    except UnicodeDecodeError:
        raise PayloadError("its payload is not UTF-8 text") from None
    too_deep = PayloadError(f"its JSON is nested more than {MAX_NESTING} deep", Reason.NESTING)
    try:
        document = json.loads(text, parse_int=float)
    except RecursionError:
        raise too_deep from None
    except ValueError:
        return text
    if text.count("[") + text.count("{") > MAX_NESTING and _is_too_deep(document):
        raise too_deep
    return document


def _is_too_deep(document: object) -> bool:
    level = [document]
    for _ in range(MAX_NESTING):
        level = [
            child
            for parent in level
            if isinstance(parent, dict | list)
            for child in (parent.values() if isinstance(parent, dict) else parent)
        ]
    return any(isinstance(item, dict | list) for item in level)


def _walk(document: object, path: str) -> tuple[object, object]:
    """The item at a dotted path, and what holds it. A key may have dots of its own."""
    parent, parts = MISSING, path.split(".")
    while parts and document is not MISSING:
        parent, document, used = document, MISSING, 1
        if isinstance(parent, dict):
            used = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in parent), 1)
            document = parent.get(".".join(parts[:used]), MISSING)
        elif isinstance(parent, list) and re.fullmatch("[0-9]{1,9}", parts[0]):
            document = parent[int(parts[0])] if int(parts[0]) < len(parent) else MISSING
        del parts[:used]
    return document, parent


def find(document: object, path: str) -> object:
    """The item at a dotted path, or MISSING."""
    return _walk(document, path)[0]


def observe(document: object, tag: Tag) -> Observation:
    """A tag's value in a decoded payload, with the timestamp and quality that go with it."""
    if not tag.field:
        if isinstance(document, dict | list):
            raise PayloadError("its payload is JSON; say where the number is with field")
        return Observation(document)
    if not isinstance(document, dict | list):
        raise PayloadError("its payload is not a JSON object, though the tag has a field")
    raw, parent = _walk(document, tag.field)
    if raw is MISSING:
        raise PayloadError(f'its payload has no field "{tag.field}"')
    stamp = to_stamp(_companion(document, parent, tag.timestamp, TIMESTAMP_NAMES))
    if stamp is None and tag.timestamp:
        raise PayloadError("its timestamp is neither ISO 8601 nor a time since 1970")
    quality = _companion(document, parent, tag.quality, ("quality",))
    return Observation(raw, stamp, None if quality is MISSING else quality_fault(quality, tag.good))


def _companion(document: object, parent: object, path: str | None, usual: Sequence[str]) -> object:
    """The item at `path`; with no path, one of a usual name beside the value or at the top."""
    if path is None:
        holders = (holder for holder in (parent, document) if isinstance(holder, dict))
        return next((held[name] for held in holders for name in usual if name in held), MISSING)
    item = find(document, path) if path else MISSING
    if path and item is MISSING:
        raise PayloadError(f'its payload has no field "{path}"')
    return item


def to_number(raw: object, is_flag: bool = False) -> float:
    """A value as a number. True and false count only for a tag that `is_flag`."""
    if isinstance(raw, str):
        text = raw.strip()
        if is_numeral(text):
            return float(text)
        if re.fullmatch(r"[-+]?[0-9.]{1,32},[0-9.,]{1,32}", text):
            raise PayloadError("its value has a comma; it must have a decimal point and no other")
        raw = _FLAGS.get(text.lower(), text)
    if isinstance(raw, bool):
        if not is_flag:
            raise PayloadError("its value is true or false, not a number")
        return float(raw)
    if isinstance(raw, int | float):
        return float(raw)
    raise PayloadError("it has no value" if raw in (None, "") else "its value is not a number")


def to_stamp(item: object) -> float | None:
    """Seconds since 1970, from ISO 8601 (UTC if it has no zone) or a count; None if neither."""
    if isinstance(item, str):
        if len(item) > 64:
            return None
        if is_numeral(item):
            return to_stamp(float(item))
        try:
            moment = datetime.fromisoformat(item)
        except ValueError:
            return None
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if isinstance(item, float) and math.isfinite(item):
        for per_second in (1, 1e3, 1e6, 1e9):
            if _EPOCH_RANGE[0] <= item / per_second < _EPOCH_RANGE[1]:
                return item / per_second
    return None


def quality_fault(quality: object, good: Collection[object] | None = None) -> str | None:
    """Why a quality is not good, or None if it is."""
    if isinstance(quality, str):
        quality = quality.strip().lower()
    if good is not None:
        wanted = (item.lower() if isinstance(item, str) else item for item in good)
        # In Python, false equals 0.
        is_good = any(
            item == quality and isinstance(item, bool) == isinstance(quality, bool)
            for item in wanted
        )
    elif isinstance(quality, str):
        is_good = quality.startswith("good") or quality in ("ok", "true", *map(str, _OPC_DA_GOOD))
    else:
        is_good = quality is True or quality in _OPC_DA_GOOD
    if is_good:
        return None
    if isinstance(quality, int | float) and not isinstance(quality, bool):
        # 0 is good in OPC UA and bad in OPC DA, so it cannot be guessed.
        hint = "; if that means good, set good = [0]" if quality == 0 and good is None else ""
        return f"its publisher gives it the quality {quality:g}{hint}"
    if isinstance(quality, str) and re.fullmatch("[a-z0-9_ ]{1,40}", quality):
        return f'its publisher gives it the quality "{quality}"'
    return "its publisher does not give it a good quality"
