"""The dashboards as files: current, laid out, provisioned, and true to Grafana's own types."""

import json
import subprocess
from itertools import product

import yaml

from deploy.grafana import generate
from tests.needs import PEERS, node_with

DASHBOARDS = {path.stem: json.loads(path.read_text()) for path in generate.FOLDER.glob("*.json")}
SCHEMA = (PEERS / "node_modules" / "@grafana" / "schema" / "dist").as_posix()
PLUGINS = {
    "stat": "stat/panelcfg/x/StatPanelCfg",
    "timeseries": "timeseries/panelcfg/x/TimeSeriesPanelCfg",
    "state-timeline": "statetimeline/panelcfg/x/StateTimelinePanelCfg",
}

# JSON has literals where TypeScript has enums.
PRELUDE = """
type Json<T> = 0 extends 1 & T ? any
  : T extends string ? `${T}`
  : T extends number ? number
  : T extends object ? { [K in keyof T]: Json<T[K]> }
  : T;
"""


def typescript_for(dashboards):
    """A program that compiles only if the dashboards and their panels' options fit the schema."""
    lines = [f'import type * as core from "{SCHEMA}/cjs/index.cjs";', PRELUDE]
    for number, (name, dashboard) in enumerate(dashboards.items()):
        variables = dashboard["templating"]["list"]
        lines.append(f"const {name}: Json<core.Dashboard> = {json.dumps(dashboard, indent=1)};")
        lines.append(
            f"const variables{number}: Json<core.VariableModel>[] = {json.dumps(variables)};"
        )
        for panel in dashboard["panels"]:
            plugin = f'import("{SCHEMA}/esm/raw/composable/{PLUGINS[panel["type"]]}_types.gen")'
            key, options = f"{name}{panel['id']}", json.dumps(panel["options"])
            lines.append(f"const options_{key}: Json<{plugin}.Options> = {options};")
            if custom := panel["fieldConfig"]["defaults"].get("custom"):
                lines.append(f"const {key}: Json<{plugin}.FieldConfig> = {json.dumps(custom)};")
    return "\n".join(lines)


def test_the_committed_dashboards_are_current():
    committed = {path: path.read_text() for path in generate.FOLDER.iterdir()}
    assert committed == generate.render(), "run: python -m deploy.grafana.generate"


def test_grafanas_schema_accepts_the_dashboards_and_refuses_spoilt_ones(tmp_path):
    node = node_with("@grafana/schema")
    good = typescript_for(DASHBOARDS)
    spoilt = {
        "misspelt_key": ('"gridPos"', '"gridPosition"'),
        "wrong_type": ('"w": 12', '"w": "12"'),
        "unknown_option": ('"placement": "bottom"', '"placement": "under"'),
        "unknown_field_setting": ('"spanNulls"', '"spanGaps"'),
    }
    (tmp_path / "good.ts").write_text(good)
    for name, (right, wrong) in spoilt.items():
        (tmp_path / f"{name}.ts").write_text(good.replace(right, wrong))
    compiler = PEERS / "node_modules" / "typescript" / "lib" / "tsc.js"
    flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "preserve", "--lib", "es2020"]
    files = [path.name for path in tmp_path.iterdir()]
    done = subprocess.run(
        [node, compiler, *flags, *files], cwd=tmp_path, capture_output=True, text=True
    )
    errors = [line for line in done.stdout.splitlines() if ".ts(" in line]
    assert [line for line in errors if line.startswith("good.ts")] == []
    assert {line.partition(".")[0] for line in errors} == set(spoilt)


def test_panels_tile_the_grid_without_overlap():
    for dashboard in DASHBOARDS.values():
        cells = [
            cell
            for box in (panel["gridPos"] for panel in dashboard["panels"])
            for cell in product(
                range(box["x"], box["x"] + box["w"]), range(box["y"], box["y"] + box["h"])
            )
        ]
        height = max(y for _, y in cells) + 1
        assert sorted(cells) == list(product(range(24), range(height)))


def test_no_panel_hides_an_unknown_value_or_ignores_the_chosen_data_source():
    for panel in (panel for dashboard in DASHBOARDS.values() for panel in dashboard["panels"]):
        assert panel["datasource"]["uid"] == "${datasource}"
        assert not panel["fieldConfig"]["defaults"].get("custom", {}).get("spanNulls")
        assert panel["type"] != "stat" or all(query["instant"] for query in panel["targets"])


def test_the_provisioned_data_source_knows_the_scrape_interval():
    deploy = generate.FOLDER.parents[1]
    source = deploy / "grafana" / "provisioning" / "datasources" / "prometheus.yml"
    [datasource] = yaml.safe_load(source.read_text())["datasources"]
    scraping = yaml.safe_load((deploy / "prometheus" / "prometheus.yml").read_text())
    assert datasource["jsonData"]["timeInterval"] == scraping["global"]["scrape_interval"]
