import json
import re

import pytest

from advisor.studies.examples import examples
from tests.plants import DISC, changed, write_toml

POINT = "--speed", "0.5 rpm", "--level", "1.2 m", "--vacuum", "65 kPa"


@pytest.fixture
def plant(tmp_path):
    def write(**changes):
        return write_toml(tmp_path / "plant.toml", {"filters": {"F1": changed(DISC, **changes)}})

    return write


@pytest.mark.parametrize("example", examples("layout"))
def test_each_example_prints_its_optimum_and_plots_it(cli, tmp_path, example):
    assert example in re.sub(r"-\s+", "-", cli("layout", "--help").out)
    status, out, _ = cli("layout", "--example", example, "--report", tmp_path / "layout.html")
    assert status == 0
    assert re.search(r"Best number of (cells: 12|sectors: 10)\.", out)
    assert ("Best inner radius" in out) == example.startswith("ukraina")
    assert "flat range shaded" in (tmp_path / "layout.html").read_text(encoding="utf-8")


def test_the_rebuilt_filter_at_n1_has_the_same_thinnest_cake(cli, plant):
    before = json.loads(cli("predict", plant(), *POINT, "--json").out)
    change = "--inner-radius", "60 cm", "--elements", 16
    n1 = json.loads(cli("layout", plant(), *POINT, *change, "--json").out)["change"]["n1_speed_rpm"]
    rebuilt = plant(inner_radius="0.6 m", sectors=16)
    after = json.loads(cli("predict", rebuilt, *POINT, "--speed", f"{n1} rpm", "--json").out)
    assert n1 > 0.55
    assert after["thinnest_cake_mm"] == pytest.approx(before["thinnest_cake_mm"], rel=1e-4)


def test_the_flat_range_is_what_loses_under_three_and_a_half_percent(cli):
    study = json.loads(cli("layout", "--example", "bou-40", "--json").out)["elements"]
    flows = {layout["elements"]: layout["filtrate_m3_h"] for layout in study["layouts"]}
    first, last = study["flat_range"]
    assert (
        min(flows[first], flows[last]) >= 0.965 * flows[12] > max(flows[first - 1], flows[last + 1])
    )


def test_without_a_gap_there_is_no_best_number(cli, plant):
    study = json.loads(cli("layout", plant(gap="0 deg"), *POINT, "--json").out)
    assert study["elements"]["best"] is None
    assert "Configure gap" in study["warnings"][0]


@pytest.mark.parametrize(
    ("example", "options", "cause"),
    [
        ("bou-40", ("--inner-radius", "0.5 m"), "is for discs"),
        ("ukraina-80", ("--inner-radius", "2 m"), "less than the radius"),
        ("ukraina-80", ("--inner-radius", "0.1 m"), "form no cake"),
        ("ukraina-80", ("--level", "0.5 m"), "form no cake"),
        ("ukraina-80", ("--level", "3 m"), "--level"),
        ("ukraina-80", ("--elements", "200"), "leaves no cloth"),
    ],
)
def test_an_impossible_layout_gets_its_cause(cli, example, options, cause):
    status, out, err = cli("layout", "--example", example, *options)
    assert (status, out) == (2, "")
    assert cause in err
