"""From a `sources` table to the source that it describes."""

from collections.abc import Sequence
from pathlib import Path

from advisor.clock import Clock
from advisor.config.sources import SourceConfig
from advisor.sources.base import Binding, Deliver, Source


def open_source(
    name: str,
    config: SourceConfig,
    bindings: Sequence[Binding],
    deliver: Deliver,
    clock: Clock,
    state_dir: Path,
) -> Source:
    """A source that is ready to `run`. Only the protocol in use is imported."""
    if config.kind == "mqtt":
        from advisor.sources.mqtt import MqttSource

        return MqttSource(config, bindings, deliver, clock)

    from advisor.sources.opcua import OpcuaSource

    return OpcuaSource(name, config, bindings, deliver, clock, state_dir)
