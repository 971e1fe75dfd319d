"""The rules and the scrape configuration, as promtool judges them."""

import re
import subprocess

import pytest
import yaml

from deploy.prometheus import rules
from tests.needs import program

FOLDER = rules.FILE.parent


def test_the_committed_rules_are_current():
    assert rules.FILE.read_text() == rules.render(), "run: python -m deploy.prometheus.rules"


@pytest.mark.parametrize("command", ["check config prometheus.yml", "test rules rules_test.yml"])
def test_promtool_passes(command):
    done = subprocess.run(
        [program("promtool"), *command.split()], cwd=FOLDER, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_rule_has_a_case_in_which_it_gives_something():
    cases = yaml.safe_load((FOLDER / "rules_test.yml").read_text())["tests"]
    alerts = [check for case in cases for check in case.get("alert_rule_test", ())]
    queries = [check["expr"] for case in cases for check in case.get("promql_expr_test", ())]
    fired = {check["alertname"] for check in alerts if check.get("exp_alerts")}
    assert fired == {alert.name for alert in rules.ALERTS}
    assert [name for name in rules.RECORDS if name not in " ".join(queries)] == []


def test_every_alert_has_a_runbook_entry():
    manual = (FOLDER.parents[1] / "docs" / "monitoring.md").read_text(encoding="utf-8")
    entries = re.findall(r"^### (Filter\w+)\n\n\w", manual, re.MULTILINE)
    assert entries == [alert.name for alert in rules.ALERTS]
