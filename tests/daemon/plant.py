"""The plant that these tests run, and its n1 speed by hand."""

import math

from tests.plants import DISC, changed

NODES = {"speed": "Speed", "trough_level": "Level", "vacuum": "Vacuum"}


def disc(name="F1", source="plc", **changes):
    """A disc filter whose three required tags are on an OPC UA source."""
    tags = {
        signal: DISC["tags"][signal] | {"source": source, "node": f"nsu=urn:plant;s={name}.{node}"}
        for signal, node in NODES.items()
    }
    return changed(DISC | {"tags": tags}, **changes)


def plant_table(sources, filters, **changes):
    table = {
        "advisor": {"step": "0.1 s"},
        "http": {"listen": "127.0.0.1:0"},
        "opcua_server": {"listen": "127.0.0.1:0"},
        "sources": sources,
        "filters": filters,
    }
    return changed(table, **changes)


def least_form_angle(level):
    """Radushkevich's theta_min for DISC in degrees, with the valve set for 1.2 m."""
    leaves = math.degrees(math.acos((1.35 - level) / 0.395))
    enters = math.degrees(math.acos((1.35 - 1.2) / 0.395))
    return leaves + enters - 3 - (360 / 12 - 2.5)


def n1_by_hand(level, vacuum=65e3):
    """DISC's n1 speed in rpm: theta_min over the time that 9 mm of cake takes to form."""
    solids = 0.30 * 1000 * 0.64 / (0.64 - 0.30)
    cake = solids / 0.64 * (0.64 / 1450 + 0.36 / 1000)
    resistance = 1.5e10 * (vacuum / 66.65e3) ** 0.1
    filtrate = 9e-3 / cake
    form_time = 1e-3 * (resistance * solids * filtrate**2 / 2 + 2e10 * filtrate) / vacuum
    return 60 * least_form_angle(level) / (360 * form_time)


def plc_tags(*names, level=1.2):
    """Steady values for `disc` filters."""
    values = {"Speed": 0.5, "Level": level, "Vacuum": 65.0}
    return {f"{name}.{node}": value for name in names for node, value in values.items()}


def mqtt_disc(topic, source):
    """A disc filter whose three required tags are fields of one JSON topic."""
    fields = {s: DISC["tags"][s] | {"source": source, "topic": topic, "field": s} for s in NODES}
    return DISC | {"tags": fields}
