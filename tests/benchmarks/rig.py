"""A running advisor with its plant, its subscriber and its scraper, and what each of them uses."""

import re
import time
from contextlib import contextmanager
from typing import NamedTuple

import psutil

from tests.benchmarks import fleet
from tests.benchmarks.measure import COMMAND, cpu_seconds, scratch, started, wait_until
from tests.benchmarks.peers import plant, scada, scraper
from tests.benchmarks.peers.process import Peer
from tests.needs import free_port

SETTLING_SECONDS = 5


class Watch(NamedTuple):
    """What happened in a spell of watching."""

    seconds: float
    cores: dict  # the CPU that each process used, and that all others on the machine did
    records: dict  # of each peer

    def rate(self, peer, key):
        return sum(self.records[peer][key]) / self.seconds

    def shares(self):
        count = psutil.cpu_count()
        shares = (f"{name} {used / count:.1%}" for name, used in self.cores.items())
        return f"{', '.join(shares)} of {count} cores"


def watch(seconds, peers, **others):
    processes = others | {name: peer.process for name, peer in peers.items()}

    def used():
        machine, each = psutil.cpu_times(), {n: cpu_seconds(p) for n, p in processes.items()}
        return each | {"the rest": machine.user + machine.system - sum(each.values())}

    for peer in peers.values():
        peer.take()
    start, before = time.monotonic(), used()
    time.sleep(seconds)
    cores = {name: max(0.0, after - before[name]) / seconds for name, after in used().items()}
    records = {name: peer.take() for name, peer in peers.items()}
    return Watch(time.monotonic() - start, cores, records)


@contextmanager
def running_plant(count):
    """The plant's peer, with its `port`."""
    port = free_port()
    with Peer(plant.serve, count, port) as peer:
        peer.port = port
        yield peer


class Advisor(NamedTuple):
    process: psutil.Popen
    http_port: int
    opcua_port: int

    def totals(self, *names):
        """The sum over each metric's series."""
        text = scraper.get(self.http_port, "/metrics")
        series = (re.findall(rf"(?m)^filter_advisor_{name}\b\S* (\S+)$", text) for name in names)
        return [sum(map(float, values)) for values in series]


@contextmanager
def running_advisor(folder, count, plc_port):
    """`filter-advisor run`, from the moment that it is started."""
    http_port, opcua_port = free_port(), free_port()
    path = fleet.write_plant(folder, count, plc_port, http_port, opcua_port)
    with started(COMMAND, "run", path) as process:
        yield Advisor(process, http_port, opcua_port)


class Load(NamedTuple):
    """An advisor's spell under load."""

    watch: Watch
    missed: int
    missed_before: int  # while it started and its clients connected
    readings: float  # a second
    advised: int  # filters, at the end


@contextmanager
def under_load(count, plc, seconds):
    """Yields the advisor and its `Load`, once that has been measured."""
    with scratch() as folder, running_advisor(folder, count, plc.port) as advisor:
        wait_until(lambda: advisor.totals("advice_valid") == [count], advisor.process, every=1.0)
        with (
            Peer(scada.serve, count, advisor.opcua_port) as subscriber,
            Peer(scraper.serve, advisor.http_port) as prometheus,
        ):
            time.sleep(SETTLING_SECONDS)
            counters = ("missed_steps_total", "source_readings_total", "advice_valid")
            before, start = advisor.totals(*counters), time.monotonic()
            # The subscriber first, so that it has seen the result of every change on record.
            peers = {"subscriber": subscriber, "plant": plc, "scraper": prometheus}
            seen = watch(seconds, peers, advisor=advisor.process)
            missed, readings, advised = advisor.totals(*counters)
            rate = (readings - before[1]) / (time.monotonic() - start)
            yield advisor, Load(seen, int(missed - before[0]), int(before[0]), rate, int(advised))
