"""A running source, with everything that it has delivered."""

import asyncio
from collections import defaultdict
from contextlib import asynccontextmanager

from advisor.clock import Clock
from advisor.config.opcua_source import OpcuaSourceConfig
from advisor.config.section import validate
from advisor.config.signals import Signal
from advisor.config.tags import Tag
from advisor.sources.base import Binding
from advisor.sources.opcua import OpcuaSource
from tests.peers.opcua import Plc
from tests.waiting import until


class SkippingClock(Clock):
    skipped = 0.0

    def now(self):
        return super().now() + self.skipped


def source_config(url, **keys):
    return validate(OpcuaSourceConfig, {"kind": "opcua", "url": url, **keys}, "test source")


class Rig:
    """Each tag is a level in metres, so that its SI value is its raw one, unless it says not."""

    def __init__(self, config, tags, state_dir):
        self.readings = defaultdict(list)
        self.clock = SkippingClock()
        bindings = []
        for name, keys in (tags if isinstance(tags, dict) else {n: {} for n in tags}).items():
            keys = {"node": Plc.node(name), "unit": "m", **keys}
            signal = keys.pop("signal", Signal.TROUGH_LEVEL)
            given = {key: value for key, value in keys.items() if value is not None}
            bindings.append(Binding(name, signal, Tag(**given)))
        self.source = OpcuaSource("plc", config, bindings, self._deliver, self.clock, state_dir)
        self.health = self.source.health

    def _deliver(self, binding, reading, raw):
        self.readings[binding.filter].append(reading)

    def values(self, name):
        return [reading.value for reading in self.readings[name] if reading.value is not None]

    def faults(self, name):
        return [reading.fault for reading in self.readings[name] if reading.fault]

    async def _latest(self, name, test):
        readings = self.readings[name]
        await until(lambda: readings and test(readings[-1]), lambda: (readings, self.health))
        return readings[-1]

    async def good(self, name, value):
        return await self._latest(name, lambda reading: reading.value == value)

    async def bad(self, name, words):
        return await self._latest(name, lambda reading: words in (reading.fault or ""))

    async def was_bad(self, name, words):
        await until(
            lambda: any(words in fault for fault in self.faults(name)), lambda: self.readings[name]
        )

    async def problem(self, words):
        await until(lambda: words in (self.health.problem or ""), lambda: self.health)
        return self.health.problem


@asynccontextmanager
async def following(url, tags, state_dir, **keys):
    rig = Rig(source_config(url, **keys), tags, state_dir)
    task = asyncio.create_task(rig.source.run())
    try:
        yield rig
    finally:
        task.cancel()
        await asyncio.wait([task], timeout=30)
    assert task.cancelled()
