"""node-opcua is the PLC and the SCADA client, mosquitto is the broker, and `run` is in between."""

import json
import subprocess

import pytest

from tests.daemon.plant import least_form_angle, n1_by_hand
from tests.daemon.process import Advisor, Gateway
from tests.needs import program
from tests.peers.mosquitto import Mosquitto
from tests.peers.opcua import Plc, Scada
from tests.waiting import until

CONFIGURATION = """
[advisor]
step = "1 s"
state_dir = "state"

[http]
listen = "127.0.0.1:0"

[opcua_server]
listen = "127.0.0.1:0"
security = "none"

[publish]
source = "broker"

[sources.plc]
kind = "opcua"
url = "PLC"
security = "none"

[sources.broker]
kind = "mqtt"
url = "BROKER"

[filters.F1]
kind = "disc"
objective = "max_throughput"
radius = "1.35 m"
inner_radius = "0.395 m"
discs = 8
sectors = 12
gap = "2.5 deg"

[filters.F1.valve]
design_level = "1.2 m"
start_margin = "3 deg"
discharge = "60 deg"

[filters.F1.slurry]
solids = "30 %"
solid_density = "1450 kg/m3"
liquid_density = "1000 kg/m3"
viscosity = "1 cP"
cake_resistance = "1.5e10 m/kg"
at_vacuum = "66.65 kPa"
compressibility = 0.1
cloth_resistance = "2e10 1/m"
formed_moisture = "36 %"
discharge_moisture = "24 %"

[filters.F1.limits]
speed = ["0.2 rpm", "2 rpm"]
min_thickness = "9 mm"

[filters.F1.blowback]
reservoir_pressure = "1.5 bar"
max_pressure = "4 bar"
reservoir_volume = "200 L"
pipe_diameter = "65 mm"
pipe_length = "2.5 m"
cell_volume = "12 L"
port = "circle"
port_angle = "10 deg"
cloth_modulus = "5e5 N/m"
cloth_prestretch = "0 %"
adhesion = "10 kPa"
valve_delay = "50 ms"

[filters.F1.tags]
speed = { source = "plc", node = "nsu=urn:plant;s=F1.Speed", unit = "rpm" }
vacuum = { source = "plc", node = "ns=2;s=F1.Vacuum", unit = "bar", reference = "gauge" }
cake_moisture = { source = "broker", topic = "plant/F1/moisture", field = "value", unit = "%" }

[filters.F1.tags.trough_level]
source = "plc"
node = "nsu=urn:plant;s=F1.Level"
raw = [0, 100]
span = ["0.8 m", "1.3 m"]
"""


async def test_a_level_change_moves_the_n1_speed_as_equation_17_says(tmp_path):
    tags = {"F1.Speed": 0.5, "F1.Level": 80, "F1.Vacuum": -0.65}  # 80 % of the span is 1.2 m
    config = tmp_path / "plant.toml"
    with Mosquitto(tmp_path) as broker, broker.listening() as messages:
        async with Plc(tags) as plc, Gateway(broker, "plant/F1/moisture", value=24.0):
            config.write_text(CONFIGURATION.replace("PLC", plc.url).replace("BROKER", broker.url))
            async with Advisor(config) as advisor, Scada() as scada:
                await advisor.started()
                await scada.connect(advisor.opcua_url)
                await _follow_the_level(plc, advisor, scada)
                await _check_the_other_outputs(advisor, scada, messages)
                await _lose_the_vacuum(plc, advisor, scada)
                assert "Traceback" not in advisor.log


async def _follow_the_level(plc, advisor, scada):
    async def n1_speeds(level):
        async def has_arrived():
            seen = await advisor.metric("input_trough_level_meters", filter="F1")
            return seen == pytest.approx(level) and await scada.value("F1.AdviceValid")

        await until(has_arrived, lambda: advisor.log)
        heartbeat = await scada.value("F1.Heartbeat")

        async def has_stepped():
            return await scada.value("F1.Heartbeat") > heartbeat

        await until(has_stepped)
        return [await scada.value("F1.N1Speed"), await advisor.metric("n1_speed_rpm", filter="F1")]

    before = await n1_speeds(1.2)
    await plc.set("F1.Level", 96)
    after = await n1_speeds(1.28)

    # The thinnest cake's angle grows from 67.68 + 37.18 to 79.79 + 37.18 degrees.
    ratio = least_form_angle(1.28) / least_form_angle(1.2)
    assert ratio == pytest.approx(116.97 / 104.86, abs=2e-4)
    assert before == pytest.approx([n1_by_hand(1.2)] * 2, rel=0.005)
    assert after == pytest.approx([ratio * speed for speed in before], rel=0.002)


async def _check_the_other_outputs(advisor, scada, messages):
    moisture = await until(lambda: advisor.metric("input_cake_moisture_ratio", filter="F1"))
    assert moisture == pytest.approx(0.24)
    assert await advisor.get("/readyz") == await advisor.get("/healthz") == (200, "ok\n")

    api = (await advisor.filters())["F1"]
    thickness = 1e3 * await advisor.metric("cake_thickness_meters", filter="F1")
    assert [await scada.value("F1.CakeThickness"), thickness] == pytest.approx(
        [api["cake_thickness_mm"]] * 2, rel=0.02
    )
    assert await advisor.metric("limiting", filter="F1", limiting=api["limiting"]) == 1
    await until(lambda: advisor.metric("blowback_delay_seconds", filter="F1"))
    await until(
        lambda: any(json.loads(m.payload or "{}").get("advice_valid") for m in _ours(messages))
    )

    lint = subprocess.run(  # noqa: ASYNC221
        [program("promtool"), "check", "metrics"],
        input=(await advisor.get("/metrics"))[1],
        capture_output=True,
        text=True,
    )
    assert (lint.returncode, lint.stdout + lint.stderr) == (0, "")


def _ours(messages):
    return [message for message in messages if message.topic.endswith("/F1")]


async def _lose_the_vacuum(plc, advisor, scada):
    await plc.set("F1.Vacuum", -0.65, status="BadSensorFailure")

    async def is_withdrawn():
        return await scada.value("F1.AdviceValid") is False and "vacuum" in await scada.value(
            "F1.Reason"
        )

    await until(is_withdrawn)
    assert (await scada.read("F1.RecommendedSpeed"))["status"].startswith("Bad")
    assert await advisor.metric("recommended_speed_rpm", filter="F1") is None
    assert await advisor.metric("advice_valid", filter="F1") == 0
    assert (await advisor.filters())["F1"]["recommended_speed_rpm"] is None
