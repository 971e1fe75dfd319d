"""The simulated plant as a process of its own."""

import logging
from pathlib import Path

from advisor.clock import Clock
from advisor.config.fields import Address
from advisor.config.toml import MAX_BYTES
from advisor.errors import InputError
from advisor.reports.files import written_whole
from advisor.simulator.analysers import NO_BROKER
from advisor.simulator.service import Broker, serving
from advisor.simulator.site import Site
from advisor.simulator.wiring import NAMESPACE, plant_toml
from advisor.text import read_small_file

log = logging.getLogger(__name__)


async def simulate(
    opcua: Address, broker: Broker | None, rate: float, seed: int, out: Path | None
) -> None:
    """Serve until cancelled. The advisor's configuration goes to `out`, or standard output."""
    async with serving(Site(seed), opcua, broker) as simulator:
        configuration = plant_toml(simulator.plc_address, simulator.broker_address)
        if out is None:
            print(configuration, end="", flush=True)
        else:
            _write_new(out, configuration)
            log.info("connect an advisor with: filter-advisor run %s", out)
        if simulator.broker_address is None:
            log.warning(NO_BROKER)
        else:
            log.info("analysers on mqtt://%s", simulator.broker_address)
        log.info("to set a speed, write rpm to nsu=%s;s=F1.SpeedSetpoint", NAMESPACE)
        log.info("simulated PLC at opc.tcp://%s", simulator.plc_address)
        await simulator.run(Clock(rate))


def _write_new(path: Path, text: str) -> None:
    """Never replaces a file, which someone may have edited. The same text again is no loss."""
    if path.is_file() and read_small_file(path, MAX_BYTES) != text.encode():
        raise InputError(f"--out: {path} exists and differs; remove it, or choose another name")
    with written_whole(path) as file:
        file.write(text)
