"""The fault suite. With ``pytest -s`` it prints the times that the manual gives.

One `run` process serves a filter for each fault, on real sources, and the sources fail
together. During each, the level moves from BEFORE to AFTER, so the n1 speed on /api/filters
shows which value the advice rests on.
"""

import asyncio
import time
from collections import defaultdict
from contextlib import AsyncExitStack, asynccontextmanager

import psutil
import pytest

from tests.daemon.plant import disc, mqtt_disc, n1_by_hand, plant_table, plc_tags
from tests.daemon.process import Advisor, Gateway
from tests.peers.mosquitto import Mosquitto
from tests.peers.opcua import Plc
from tests.plants import write_toml
from tests.waiting import until

BEFORE, AFTER, WRONG = 1.2, 1.25, 1.3
WITHDRAWAL_SECONDS = 10
HOURS = 3600
CROWD = [f"crowd{number}" for number in range(40)]  # 120 items

# Steps the wall clock by the seconds in a file, as NTP would.
MOVABLE_CLOCK = """
import pathlib, time
real, offset = time.time, pathlib.Path({path!r})
time.time = lambda: real() + float(offset.read_text() or 0)
"""


class Witness:
    """Keeps the level that each filter's advice rests on, with None for no advice."""

    def __init__(self, advisor):
        self.advisor = advisor
        self.seen = defaultdict(list)
        self.times = {}

    async def watch(self):
        while True:
            for name, outputs in (await self.advisor.filters()).items():
                n1 = outputs["n1_speed_rpm"]
                assert outputs["advice_valid"] == (n1 is not None), outputs
                levels = (x for x in (BEFORE, AFTER) if n1 == pytest.approx(n1_by_hand(x), 0.005))
                level = n1 and next(levels, f"something else, n1 = {n1}")
                if self.seen[name][-1:] != [level]:
                    self.seen[name].append(level)
            await asyncio.sleep(0.1)

    async def sees(self, name, *levels):
        def explain():
            return f"{name} went {self.seen[name]}, never to {levels}\n{self.advisor.log}"

        await until(lambda: self.seen[name] and self.seen[name][-1] in levels, explain)

    @asynccontextmanager
    async def outage(self, name, begin):
        """The advice must go when `begin` is called, and return once the body has mended things."""
        await self.sees(name, BEFORE)
        start, began = len(self.seen[name]) - 1, time.monotonic()
        begin()
        await self.sees(name, None)
        withdrawn = time.monotonic() - began
        await asyncio.sleep(1)  # a source's first retries must not bring the old value back
        yield
        mended = time.monotonic()
        await self.sees(name, AFTER)
        self.times[name] = (withdrawn, time.monotonic() - mended)
        assert self.seen[name][start:] == [BEFORE, None, AFTER], name
        assert withdrawn < WITHDRAWAL_SECONDS, name

    @asynccontextmanager
    async def upset(self, name):
        """The body's fault may be cured too soon for a gap to show. The old value must go."""
        await self.sees(name, BEFORE)
        start = len(self.seen[name])
        yield
        began = time.monotonic()
        await self.sees(name, None, AFTER)
        dropped = time.monotonic() - began
        await self.sees(name, AFTER)
        self.times[name] = (dropped, time.monotonic() - began)
        assert set(self.seen[name][start:]) <= {None, AFTER}, name
        assert dropped < WITHDRAWAL_SECONDS, name


async def plc_killed_and_renumbered(witness, name, plc):
    async with witness.outage(name, plc.kill):
        await plc.set(f"{name}.Level", AFTER)
        await plc.start(decoy=WRONG)


async def plc_frozen(witness, name, plc):
    async with witness.outage(name, plc.freeze):
        change = asyncio.create_task(plc.set(f"{name}.Level", AFTER))
        await asyncio.sleep(0.5)  # for the change to be the first thing that it reads
        plc.thaw()
        await change


async def plc_late(witness, name, plc):
    assert (await witness.advisor.get("/healthz"))[0] == 200
    status, cause = await witness.advisor.get("/readyz")
    assert (status, f"source {name}" in cause) == (503, True)
    await plc.set(f"{name}.Level", AFTER)
    await plc.remove(f"{name}.Vacuum")  # it listens before all of its nodes exist
    await plc.start()
    await witness.sees(CROWD[0], BEFORE)
    await plc.set(f"{name}.Vacuum", 65.0)
    began = time.monotonic()
    await witness.sees(name, AFTER)
    witness.times[name] = (0, time.monotonic() - began)
    assert witness.seen[name] == [None, AFTER]


async def plc_limited(witness, name, plc):
    for other in CROWD:
        await witness.sees(other, BEFORE)
    async with witness.upset(name):
        await plc.drop_connections()
        await plc.set_many(plc_tags(name, *CROWD, level=AFTER))
    for other in CROWD:
        await witness.sees(other, AFTER)


async def subscription_deleted(witness, name, plc):
    async with witness.upset(name):
        await plc.delete_subscriptions()
        await plc.set(f"{name}.Level", AFTER)


async def plc_clock_off(witness, name, plc):
    async with witness.upset(name):
        await plc.skew(-7 * HOURS)
        await plc.set(f"{name}.Level", AFTER)
    assert None not in witness.seen[name][1:]


async def broker_restarted(witness, name, broker, gateway):
    async with witness.outage(name, broker.kill):
        gateway.values["trough_level"] = AFTER
        await asyncio.to_thread(broker.start)


async def broker_frozen(witness, name, broker, gateway):
    def begin():
        broker.freeze()
        gateway.values["trough_level"] = AFTER

    async with witness.outage(name, begin):
        broker.thaw()


async def publisher_silent(witness, name, broker, gateway):
    async with witness.outage(name, lambda: setattr(gateway, "is_silent", True)):
        gateway.values["trough_level"], gateway.is_silent = AFTER, False


async def junk(witness, name, broker, gateway):
    payloads = (b"[" * 100_000, b" " * 2**21, b'{"speed": NaN, "vacuum": "x"}', b"null")
    async with witness.outage(name, lambda: setattr(gateway, "junk", b"\xff\x00{")):
        for payload in payloads:
            await asyncio.to_thread(broker.publish, name, payload)
        gateway.values["trough_level"], gateway.junk = AFTER, None


async def flood(witness, name, broker, gateway):
    async with witness.outage(name, lambda: setattr(gateway, "junk", b"?")):
        await asyncio.to_thread(broker.flood, name, "?", 10_000)
        gateway.values["trough_level"], gateway.junk = AFTER, None


async def publisher_clock_off(witness, name, broker, gateway):
    async with witness.upset(name):
        gateway.skew, gateway.values["trough_level"] = -5 * HOURS, AFTER


# A PLC takes seconds to start, so some suffer several faults in turn.
PLCS = {
    (plc_late, plc_limited): {"items_per_call": 100, "sessions": 5},
    (plc_killed_and_renumbered,): {},
    (plc_clock_off, subscription_deleted, plc_frozen): {"skew": 3 * HOURS},
}
MQTT_FAULTS = (broker_restarted, broker_frozen, publisher_silent, junk, flood, publisher_clock_off)


class Site:
    """Sources and filters, gathered into one configuration."""

    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        self._sources, self._filters = {}, {}

    def add_plc(self, name, *others, **options):
        plc = Plc(plc_tags(name, *others), **options)
        self._stack.callback(plc.close)
        self._sources[name] = {"kind": "opcua", "url": plc.url}
        self._filters |= {each: disc(each, name) for each in (name, *others)}
        return plc

    def add_broker(self, name):
        broker = self._stack.enter_context(Mosquitto(self._folder))
        self._sources[name] = {"kind": "mqtt", "url": broker.url}
        return broker

    async def add_gateway(self, name, source, broker):
        self._filters[name] = mqtt_disc(name, source)
        gateway = Gateway(broker, name, speed=0.5, trough_level=BEFORE, vacuum=65)
        return await self._stack.enter_async_context(gateway)

    async def run(self, **options):
        table = plant_table(self._sources, self._filters, advisor={"step": "1 s"})
        advisor = Advisor(write_toml(self._folder / "plant.toml", table), **options)
        await self._stack.enter_async_context(advisor)
        await advisor.started()
        return Witness(advisor)


@asynccontextmanager
async def watching(witness):
    async with asyncio.TaskGroup() as tasks:
        watch = tasks.create_task(witness.watch())
        yield
        watch.cancel()
    assert "Traceback" not in witness.advisor.log


@pytest.mark.timeout(300)
async def test_advice_goes_with_its_source_and_comes_back_unaided(tmp_path):
    async with AsyncExitStack() as stack:
        site, peers = Site(tmp_path, stack), {}
        for faults, options in PLCS.items():
            names = [fault.__name__ for fault in faults] + CROWD * (plc_limited in faults)
            peers[faults] = [site.add_plc(*names, **options)]
        await asyncio.gather(
            *(peers[faults][0].start() for faults in PLCS if plc_late not in faults)
        )
        for fault in MQTT_FAULTS:
            broker = site.add_broker(name := fault.__name__)
            peers[fault,] = [broker, await site.add_gateway(name, name, broker)]
            if fault in (junk, flood):
                await site.add_gateway(f"beside_{name}", name, broker)

        async def suffer(faults):
            for fault in faults:
                await fault(witness, fault.__name__, *peers[faults])

        witness = await site.run()
        async with watching(witness), asyncio.TaskGroup() as tasks:
            for name in ("beside_junk", "beside_flood"):
                await witness.sees(name, BEFORE)
            for faults in peers:
                tasks.create_task(suffer(faults))

        assert witness.seen["beside_junk"] in ([BEFORE], [None, BEFORE])
        # On a busy machine, a flood can delay its neighbour's messages until they count as lost.
        assert set(witness.seen["beside_flood"]) <= {BEFORE, None}
        assert witness.seen["beside_flood"][-1] == BEFORE
        assert await witness.advisor.get("/readyz") == (200, "ok\n")
        assert 'source_refused_total{reason="' in (await witness.advisor.get("/metrics"))[1]
        for name, (withdrawn, back) in sorted(witness.times.items()):
            print(f"{name:26} old value gone in {withdrawn:4.1f} s, advice back in {back:4.1f} s")


async def test_the_hosts_clock_steps_and_the_process_is_suspended(tmp_path):
    offset = tmp_path / "offset"
    offset.touch()
    async with AsyncExitStack() as stack:
        site = Site(tmp_path, stack)
        plc = site.add_plc("plc")
        await plc.start()
        gateway = await site.add_gateway("mqtt", "broker", site.add_broker("broker"))
        witness = await site.run(prelude=MOVABLE_CLOCK.format(path=str(offset)))
        advisor = witness.advisor

        async def is_stamped(ahead):
            stamp = await advisor.metric("last_step_timestamp_seconds", filter="plc")
            return abs(stamp - time.time() - ahead) < 600

        async with watching(witness):
            for name in ("plc", "mqtt"):
                await witness.sees(name, BEFORE)
                witness.seen[name].clear()
            for ahead in (6 * HOURS, -6 * HOURS, 0):
                offset.write_text(str(ahead))
                await until(lambda ahead=ahead: is_stamped(ahead))
                await asyncio.sleep(1)
            assert witness.seen == {"plc": [BEFORE], "mqtt": [BEFORE]}

        process = psutil.Process(advisor.process.pid)
        process.suspend()
        await asyncio.sleep(4)  # messages with the old level pile up in its socket
        gateway.values["trough_level"] = AFTER
        await plc.set("plc.Level", AFTER)
        await asyncio.sleep(3)
        witness.seen.clear()
        process.resume()
        began = time.monotonic()
        async with watching(witness):
            for name in ("plc", "mqtt"):
                await witness.sees(name, AFTER)
                assert BEFORE not in witness.seen[name]
        print(f"advice back {time.monotonic() - began:.1f} s after a suspension")
