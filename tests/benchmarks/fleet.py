"""The benchmarks' filters: of every four, three discs with blow-back and one washing drum."""

import tomllib

from advisor.config.signals import Signal
from advisor.simulator.designs import COAL_DISC, WASHING_DRUM, design_text
from tests.plants import changed, write_toml

NAMESPACE = "urn:benchmark:plant"
TAGS_EACH = 8

DISC = COAL_DISC.table() | tomllib.loads(design_text("blowback"))
DRUM = changed(WASHING_DRUM.table(), tags={Signal.FEED_FLOW: None})


def tables(count):
    """Each filter's table by name, with tags that have no source."""
    return {f"F{n}": DISC if n % 4 else DRUM for n in range(1, count + 1)}


def write_plant(folder, count, plc_port, http_port, opcua_port):
    """The configuration of an advisor that takes every tag from the benchmark's plant."""

    def wired(name, table):
        tags = {
            signal: {"source": "plc", "node": f"nsu={NAMESPACE};s={name}.{signal}"}
            for signal in table["tags"]
        }
        return changed(table, tags=tags)

    url = f"opc.tcp://127.0.0.1:{plc_port}"
    plant = {
        "advisor": {"step": "1 s", "state_dir": "state"},
        "http": {"listen": f"127.0.0.1:{http_port}"},
        "opcua_server": {"listen": f"127.0.0.1:{opcua_port}"},
        "sources": {"plc": {"kind": "opcua", "url": url}},
        "filters": {name: wired(name, table) for name, table in tables(count).items()},
    }
    return write_toml(folder / "plant.toml", plant)
