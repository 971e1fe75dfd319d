"""Where the simulated plant serves each signal, and the configuration that subscribes to it."""

import re
import tomllib
from collections.abc import Iterator

from advisor.config.fields import Address
from advisor.config.filter import FilterConfig
from advisor.config.section import validate
from advisor.config.signals import DIMENSIONS, Signal
from advisor.config.units import conversion
from advisor.simulator.designs import COAL_DISC, UNITS, WASHING_DRUM, design_text

NAMESPACE = "urn:filter-advisor:simulator"
SIGNALS = {"F1": (*COAL_DISC.signals, Signal.BLOW_PRESSURE), "F2": WASHING_DRUM.signals}
ANALYSERS = (Signal.CAKE_MOISTURE, Signal.FEED_SOLIDS)  # on MQTT, where there is a broker
_TABLES = {"F1": (COAL_DISC.name, "blowback"), "F2": (WASHING_DRUM.name,)}


def node_name(key: str) -> str:
    """A signal's or an upset's name on OPC UA: ``TroughLevel``."""
    return key.title().replace("_", "")


def topic(name: str, signal: Signal) -> str:
    """Where a filter's analyser publishes."""
    return f"simulator/{name}/{signal}"


def in_tag_units(signal: Signal, value: float) -> float:
    """An SI value as its instrument reports it."""
    scale, offset, _ = conversion(UNITS[signal], DIMENSIONS[signal])
    return float(f"{(value - offset) / scale:.5g}")


def filter_configs() -> dict[str, FilterConfig]:
    """The filters of the simulated plant, by name."""
    tables = tomllib.loads("\n".join(_filter_lines(has_broker=False)))["filters"]
    return {name: validate(FilterConfig, table, name) for name, table in tables.items()}


def plant_toml(plc: Address, broker: Address | None) -> str:
    """The configuration of an advisor for the simulated plant."""
    lines = ["# Connects an advisor to `filter-advisor simulate`.", ""]
    lines += ["[sources.plc]", 'kind = "opcua"', f'url = "opc.tcp://{plc}"', 'security = "none"']
    if broker is not None:
        lines += ["", "[sources.broker]", 'kind = "mqtt"', f'url = "mqtt://{broker}"']
    return "\n".join([*lines, *_filter_lines(broker is not None), ""])


def _filter_lines(has_broker: bool) -> Iterator[str]:
    for name, signals in SIGNALS.items():
        yield f"\n[filters.{name}]"
        for part in _TABLES[name]:
            yield re.sub(r"(?m)^\[(\w+)\]", rf"[filters.{name}.\1]", design_text(part))
        yield f"[filters.{name}.tags]"
        for signal in signals:
            address = f'source = "plc", node = "nsu={NAMESPACE};s={name}.{node_name(signal)}"'
            if has_broker and signal in ANALYSERS:
                address = f'source = "broker", topic = "{topic(name, signal)}", field = "value"'
            yield f'{signal} = {{ {address}, unit = "{UNITS[signal]}" }}'
