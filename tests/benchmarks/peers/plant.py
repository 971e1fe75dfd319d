"""Simulated filters behind OPC UA. Every tag changes once a second, each filter in its turn."""

import time
from collections import defaultdict, deque

from asyncua.server.monitored_item_service import MonitoredItemValues

from advisor.config.signals import Signal
from advisor.simulator.plant import SimulatedFilter
from advisor.simulator.wiring import in_tag_units
from tests.benchmarks import fleet
from tests.benchmarks.peers.opcua import open_server, write
from tests.benchmarks.peers.process import every
from tests.plants import filter_config

_TURNS = 100


class _Machine:
    def __init__(self, name, table, seed):
        self.name = name
        self._filter = SimulatedFilter(filter_config(table), seed)
        self._recent = defaultdict(lambda: deque(maxlen=5))

    def next_values(self):
        self._filter.advance(1.0)
        return {signal: self._new_value(signal) for signal in self._filter.config.signals}

    def _new_value(self, signal):
        """Noise is drawn again until the value is unlike the last few, so it can be traced."""
        recent = self._recent[signal]
        while (value := in_tag_units(signal, self._filter.measure(signal))) in recent:
            pass
        recent.append(value)
        return value


def _keep_without_copying(item, value):
    """asyncua copies every value deeply, which would use up the plant before the advisor."""
    item.old_dvalue, item.current_dvalue = item.current_dvalue, value


async def serve(record, count, port):
    MonitoredItemValues.set_current_datavalue = _keep_without_copying
    tables = fleet.tables(count)
    machines = [_Machine(name, table, seed) for seed, (name, table) in enumerate(tables.items())]
    paths = {name: list(table["tags"]) for name, table in tables.items()}
    server, nodes = await open_server(port, fleet.NAMESPACE, paths)

    async def change(machine):
        values = machine.next_values()
        record["speeds"].append((machine.name, time.time(), values[Signal.SPEED]))
        await write(server, nodes[machine.name], [values[path] for path in paths[machine.name]])

    async def keep_changing():
        turn = 0
        async for _ in every(1 / _TURNS):
            for machine in machines[turn::_TURNS]:
                await change(machine)
            turn = (turn + 1) % _TURNS

    for machine in machines:
        await change(machine)
    return keep_changing
