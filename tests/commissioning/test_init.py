"""The first configuration."""

import json
import re
from pathlib import Path

import pytest

from advisor.config.plant import load_running_plant

kinds = pytest.mark.parametrize("kind", ["drum", "disc"])


@kinds
def test_it_passes_check_and_predict_as_written(cli, kind):
    assert cli("init", "--kind", kind).status == 0
    assert cli("check", "plant.toml").status == 0
    point = ("--speed", "0.3 rpm", "--level", "1.1 m", "--vacuum", "65 kPa")
    prediction = json.loads(cli("predict", "plant.toml", *point, "--json").out)
    assert prediction["advice_valid"]
    assert (prediction["wash_adequacy"] is not None) == (kind == "drum")


@kinds
def test_every_optional_setting_is_valid_once_uncommented(cli, kind):
    path = Path("mine.toml")
    cli("init", path, "--kind", kind)
    path.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", path.read_text()))
    plant = load_running_plant(path)
    assert (plant.filters["F1"].kind, list(plant.sources)) == (kind, ["plc", "broker"])


def test_it_never_overwrites(cli):
    Path("plant.toml").write_text("mine")
    status, _, err = cli("init")
    assert (status, Path("plant.toml").read_text()) == (2, "mine")
    assert "exists already" in err


def test_a_folder_that_is_not_there(cli):
    status, _, err = cli("init", "nowhere/plant.toml")
    assert (status, "cannot write" in err) == (2, True)
