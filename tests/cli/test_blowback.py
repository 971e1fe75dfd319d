import json

import pytest

from tests.blowback_cases import BLOWBACK
from tests.plants import DISC, DRUM, changed, write_toml


@pytest.fixture
def plant(tmp_path):
    def write(table=DRUM, **changes):
        blown = changed(table, blowback=changed(BLOWBACK, **changes))
        return write_toml(tmp_path / "plant.toml", {"filters": {"F1": blown}})

    return write


def test_the_study_prints_its_tables_and_writes_its_plots(cli, plant, tmp_path):
    status, out, _ = cli("blowback", plant(), "--report", tmp_path / "study.html")
    assert status == 0
    assert "The thinnest cake is 5.0 mm" in out  # the n1 speed, by default
    for row in ("Valve open for", "Discharge is clean at", "one more strip along"):
        assert row in out
    page = (tmp_path / "study.html").read_text(encoding="utf-8")
    for chart in ("Pressure during", "Air flow", "Bulge of the cloth", "Discharge against"):
        assert f"<h2>{chart}" in page


def test_a_calibrated_adhesion_gives_the_observation_back(cli, plant):
    point = "--speed", "0.2 rpm", "--level", "1 m", "--vacuum", "60 kPa", "--json"
    study = json.loads(cli("blowback", plant(), "--clean-at", "0.6 bar", *point).out)
    assert study["clean_pressure_kpa"] == pytest.approx(60, rel=0.01)
    shares = [point["discharged_pct"] for point in study["discharge_curve"]]
    assert (shares[0], shares[-1]) == (0, 100)

    pasted = plant(adhesion=f"{study['calibrated_live_adhesion_kpa']} kPa")
    predicted = json.loads(cli("predict", pasted, *point).out)
    assert 58.5 < predicted["blowback_pressure_kpa"] <= 60


def test_the_study_says_when_even_max_pressure_will_not_do(cli, plant):
    weak = plant(reservoir_pressure="0.1 bar", max_pressure="0.2 bar")
    study = json.loads(cli("blowback", weak, "--json").out)
    assert study["blowback_pressure_kpa"] is None
    assert "Even the highest pressure" in study["blowback_note"]
    assert study["discharged_pct"] == 0
    assert study["clean_pressure_kpa"] > 20


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--speed", "0 rpm"], "--speed"),
        (["--vacuum", "-65 kPa"], "check sign and unit"),
        (["--level", "5 m"], "is outside 1 mm to 2.56 m"),
        (["--level", "0.5 m"], "forms no cake"),
        (["--clean-at", "1.5"], "has no unit"),
        (["--clean-at", "0.05 bar"], "no adhesion explains"),
    ],
)
def test_an_impossible_request_is_named(cli, plant, arguments, cause):
    status, out, err = cli("blowback", plant(DISC), *arguments)
    assert (status, out) == (2, "")
    assert cause in err


def test_a_filter_without_blowback_is_named(cli, tmp_path):
    status, _, err = cli("blowback", write_toml(tmp_path / "plant.toml", {"filters": {"F1": DISC}}))
    assert status == 2
    assert "[filters.F1.blowback]" in err


def test_the_report_cannot_replace_the_configuration(cli, plant):
    path = plant()
    before = path.read_bytes()
    assert cli("blowback", path, "--report", path).status == 2
    assert path.read_bytes() == before


def test_the_report_replaces_no_other_file(cli, plant, tmp_path):
    notes = tmp_path / "notes.html"
    notes.write_text("a week's work")
    status, _, err = cli("blowback", plant(), "--report", notes)
    assert (status, notes.read_text()) == (2, "a week's work")
    assert "is not a report" in err
