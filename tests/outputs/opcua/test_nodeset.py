from advisor.core.outputs import OUTPUTS
from tests.plants import DISC, DRUM, write_toml


async def test_node_opcua_imports_the_export_with_its_units(cli, client, tmp_path):
    plant = write_toml(tmp_path / "plant.toml", {"filters": {"F1": DISC, "Sür 2": DRUM}})
    file = tmp_path / "advisor.xml"
    assert cli("nodeset", plant, "--out", file).status == 0
    assert cli("nodeset", plant).out == file.read_text(encoding="ascii")

    imported = await client.import_nodeset(file, ["F1", "F1.CakeThickness", "Sür 2.N1Speed"])
    machine, thickness, speed = imported["found"]
    assert (machine["definition"], thickness["definition"]) == ("FilterType", "AnalogItemType")
    assert (thickness["unit"]["unitId"], thickness["unit"]["displayName"]["text"]) == (
        5066068,
        "mm",
    )
    assert thickness["range"] == {"low": 0, "high": 50}
    assert (speed["unit"]["displayName"]["text"], speed["range"]["high"]) == ("rpm", 2)
    assert set(imported["members"]) == {each.node for each in OUTPUTS} | {"Heartbeat", "Alarms"}


def test_will_not_overwrite_the_configuration(cli, tmp_path):
    plant = write_toml(tmp_path / "plant.toml", {"filters": {"F1": DISC}})
    before = plant.read_bytes()
    outcome = cli("nodeset", plant, "--out", plant)
    assert (outcome.status, plant.read_bytes()) == (2, before)
