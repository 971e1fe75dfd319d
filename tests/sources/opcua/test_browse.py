import pytest

from advisor.config.opcua_source import parse_node
from advisor.errors import InputError
from advisor.sources.opcua import browse
from advisor.sources.opcua.browse import Variable, search
from tests.needs import free_port
from tests.sources.opcua.rig import source_config


async def test_describes_the_variables_that_have_every_word(plc, tmp_path):
    await plc.set("Disc7.Level", 1.2, unit="m", range=[0.8, 1.3])
    await plc.set("Disc7.Levels;raw", [1, 2, 3], type="Int16")
    await plc.set("Disc7.LevelSpare", 0, status="BadSensorFailure")
    await plc.set("Disc7.Speed", 0.5)
    found = await search(source_config(plc.url), tmp_path, "LEVEL disc7")
    level, spare, raw = found.variables
    node = "nsu=urn:plant;s=Disc7.Level"
    assert level == Variable("Plant/Disc7.Level", node, 1.2, "Double", "m", (0.8, 1.3), None)
    assert (spare.value, spare.fault) == (None, "the server marks it BadSensorFailure")
    assert (raw.data_type, parse_node(raw.node).identifier) == ("Int16[3]", "Disc7.Levels;raw")
    assert found.complete


async def test_follows_continuation_points_and_stops_at_its_limits(plc, tmp_path, monkeypatch):
    monkeypatch.setattr(browse, "_REFERENCES_PER_ANSWER", 7)
    await plc.set_many({f"Row{n}": n for n in range(60)})

    async def outcome(limit):
        found = await search(source_config(plc.url), tmp_path, "/row", limit)
        return len(found.variables), found.complete

    assert await outcome(60) == (60, True)
    assert await outcome(59) == (59, False)
    monkeypatch.setattr(browse, "MAX_NODES", 5)
    assert not (await outcome(60))[1]


async def test_no_server_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="refuses connections; check the url"):
        await search(source_config(f"opc.tcp://127.0.0.1:{free_port()}"), tmp_path)
