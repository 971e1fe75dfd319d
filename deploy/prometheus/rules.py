"""Recording and alert rules. ``python -m deploy.prometheus.rules`` writes rules.yml.

These alerts are for whoever maintains the advisor and the process. Operators have the alarms.
"""

from pathlib import Path
from typing import NamedTuple

import yaml

from deploy.prometheus import thresholds

FILE = Path(__file__).with_name("rules.yml")

_FORGONE = "rate(filter_advisor_forgone_solids_grams_total[1h])"
_MISSED = "rate(filter_advisor_missed_steps_total[10m])"
_ON_FILTER = "on (job, instance, filter)"
_UNLESS_SOURCE_LOST = "unless on (job, instance) filter_advisor_source_connected == 0"

# Each denominator is filtered with `> 0`, so that an idle filter gives a gap and not NaN.
RECORDS = {
    "filter:filter_advisor_dry_solids_grams:rate1h": (
        "rate(filter_advisor_dry_solids_grams_total[1h])"
    ),
    "filter:filter_advisor_forgone:ratio_rate1h": (
        f"{_FORGONE} / ({_FORGONE} + rate(filter_advisor_dry_solids_grams_total[1h]) > 0)"
    ),
    "filter:filter_advisor_followed:ratio_rate1h": (
        "rate(filter_advisor_followed_seconds_total[1h])"
        " / (rate(filter_advisor_advised_seconds_total[1h]) > 0)"
    ),
    "instance:filter_advisor_missed_steps:ratio_rate10m": (
        f"{_MISSED} / ({_MISSED} + rate(filter_advisor_steps_total[10m]) > 0)"
    ),
}


class Alert(NamedTuple):
    """An alert, whose runbook entry has its name as a heading."""

    name: str
    severity: str
    wait: str
    expr: str
    summary: str


ALERTS = (
    Alert(
        "FilterAdvisorDown",
        "critical",
        "2m",
        'up{job="filter-advisor"} == 0',
        "The advisor at {{ $labels.instance }} does not answer.",
    ),
    Alert(
        "FilterAdvisorStalled",
        "critical",
        "1m",
        "increase(filter_advisor_steps_total[3m]) == 0 and filter_advisor_steps_total",
        "The advisor at {{ $labels.instance }} answers, but does not calculate.",
    ),
    Alert(
        "FilterAdvisorOverloaded",
        "warning",
        "15m",
        f"instance:filter_advisor_missed_steps:ratio_rate10m > {thresholds.MISSED_STEPS}",
        "The advisor at {{ $labels.instance }} is missing steps.",
    ),
    Alert(
        "FilterAdvisorReadingsLate",
        "warning",
        "2m",
        f"avg_over_time(filter_advisor_source_backlog_seconds[2m]) > {thresholds.BACKLOG}",
        "Readings from source {{ $labels.source }} wait for the advisor at {{ $labels.instance }}.",
    ),
    Alert(
        "FilterAdvisorProblem",
        "warning",
        "5m",
        'filter_advisor_problem{part!="overload"} == 1',  # which has the alert above
        "The advisor at {{ $labels.instance }} reports a problem: {{ $labels.part }}.",
    ),
    Alert(
        "FilterAdvisorSourceLost",
        "critical",
        "2m",
        "filter_advisor_source_connected == 0",
        "Source {{ $labels.source }} is not connected.",
    ),
    Alert(
        "FilterAdvisorSourceUnsteady",
        "warning",
        "5m",
        f"increase(filter_advisor_source_connects_total[30m]) > {thresholds.RECONNECTS}",
        "Source {{ $labels.source }} keeps reconnecting.",
    ),
    Alert(
        "FilterAdvisorInputRefused",
        "warning",
        "15m",
        f"rate(filter_advisor_source_refused_total[5m]) > {thresholds.REFUSALS}",
        "Input from source {{ $labels.source }} is being refused: {{ $labels.reason }}.",
    ),
    Alert(
        "FilterAdviceWithdrawn",
        "warning",
        "10m",
        f"filter_advisor_advice_valid == 0 unless {_ON_FILTER}"
        f' filter_advisor_state{{state=~"stopped|starting"}} == 1 {_UNLESS_SOURCE_LOST}',
        "Filter {{ $labels.filter }} has no advice, and is not known to be stopped.",
    ),
    Alert(
        "FilterMeterLeftOut",
        "warning",
        "30m",
        'max without (quality) (filter_advisor_tag_quality{quality!~"good|waiting"})'
        f" and {_ON_FILTER} filter_advisor_advice_valid == 1 {_UNLESS_SOURCE_LOST}",
        "Filter {{ $labels.filter }} is advised without its {{ $labels.signal }} tag.",
    ),
    Alert(
        "FilterAlarmStanding",
        "warning",
        "2h",
        f"filter_advisor_alarm_active == 1 {_UNLESS_SOURCE_LOST}",
        "Filter {{ $labels.filter }} has a long-lasting {{ $labels.alarm }} alarm.",
    ),
    Alert(
        "FilterBankAlarmStanding",
        "warning",
        "2h",
        f"filter_advisor_bank_alarm_active == 1 {_UNLESS_SOURCE_LOST}",
        "Bank {{ $labels.bank }} has a long-lasting {{ $labels.alarm }} alarm.",
    ),
    Alert(
        "FilterRunningPoorly",
        "warning",
        "5m",
        " or ".join(
            f"rate(filter_advisor_{time}_seconds_total[4h]) > {thresholds.RUNNING_POORLY}"
            for time in ("upset", "sticking")
        ),
        "Filter {{ $labels.filter }} is often in an upset, or its cake often sticks.",
    ),
    Alert(
        "FilterThroughputForgone",
        "info",
        "2h",
        f"filter:filter_advisor_forgone:ratio_rate1h > {thresholds.FORGONE}",
        "Filter {{ $labels.filter }} is expected to make more at the advised speed.",
    ),
)


def render() -> str:
    """The rule file."""
    records = [{"record": name, "expr": expr} for name, expr in RECORDS.items()]
    alerts = [
        {
            "alert": alert.name,
            "expr": alert.expr,
            "for": alert.wait,
            "labels": {"severity": alert.severity},
            "annotations": {
                "summary": alert.summary,
                "runbook": f"docs/monitoring.md#{alert.name.lower()}",
            },
        }
        for alert in ALERTS
    ]
    groups = [{"name": "filter-advisor", "rules": [*records, *alerts]}]
    header = "# Generated by `python -m deploy.prometheus.rules`. Edit that, or thresholds.py.\n"
    return header + yaml.safe_dump({"groups": groups}, sort_keys=False, width=96)


if __name__ == "__main__":
    FILE.write_text(render(), encoding="utf-8", newline="\n")
