"""The compose stack's simulator, broker and advisor as processes, with loopback for its network."""

import os
from pathlib import Path

import yaml

from advisor.config.plant import load_running_plant
from tests.needs import free_port, program
from tests.simulator.running import ANY_PORT, COMMAND, eventually, fetch, running

DOCKER = Path(__file__).parents[2] / "docker"


def replaced(text, changes):
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    return text


def test_the_stacks_advisor_advises_on_the_stacks_simulator(tmp_path):
    services = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]
    port, settings, plant = free_port(), tmp_path / "mosquitto.conf", tmp_path / "plant.toml"
    listener = {"listener 1883": f"listener {port} 127.0.0.1"}
    settings.write_text(replaced((DOCKER / "mosquitto.conf").read_text(), listener))
    broker = {"mosquitto:1883": f"127.0.0.1:{port}"}
    simulate = " ".join(services["simulator"]["command"])
    simulate = replaced(simulate, broker | {"0.0.0.0:4840": ANY_PORT}).split()

    with running(tmp_path / "broker", program("mosquitto"), "-c", settings) as mosquitto:
        mosquitto.said("running")
        with running(tmp_path / "simulator", *COMMAND, *simulate) as simulator:
            on_loopback = broker | {
                "simulator:4840": simulator.said(r"simulated PLC at opc.tcp://(\S+)\n"),
                "0.0.0.0:8080": ANY_PORT,
                "0.0.0.0:4841": ANY_PORT,
                "/var/lib/filter-advisor": "state",
            }
            plant.write_text(replaced((DOCKER / "advisor/plant.toml").read_text(), on_loopback))
            assert load_running_plant(plant).filters == load_running_plant(simulator.out).filters

            env = os.environ | dict.fromkeys(services["advisor"]["environment"], "a password")
            with running(tmp_path / "advisor", *COMMAND, "run", plant, env=env) as advisor:
                page = advisor.said(r"metrics at (http://[\d.:]+)/?\n")
                for name in ("F1", "F2"):
                    url = f"{page}/api/filters/{name}"
                    eventually(lambda url=url: fetch(url)["health"] == "good")
                    assert fetch(url)["advice_valid"]
                fetch(f"{page}/page/login", {"name": "operator", "password": "a password"})
                advisor.stop()
            simulator.stop()
