"""Pieces of PromQL. They use no recording rule, so the dashboards work on any Prometheus."""

from collections.abc import Iterable

TONNES = "/ 1e6"  # from grams
TONNES_AN_HOUR = "* 0.0036"  # from grams a second


def of_advisor(metric: str, *matchers: str) -> str:
    """A metric of the chosen advisors."""
    selector = ", ".join(['instance=~"$instance"', *matchers])
    return f"filter_advisor_{metric}{{{selector}}}"


def of_filters(metric: str, *matchers: str) -> str:
    """A metric of the chosen filters, where several can be chosen."""
    return of_advisor(metric, 'filter=~"$filter"', *matchers)


def of_filter(metric: str, *matchers: str) -> str:
    """A metric of the one chosen filter."""
    return of_advisor(metric, 'filter="$filter"', *matchers)


def over_range(counter: str, by: str = "") -> str:
    """What a counter gained in the dashboard's time range."""
    return f"sum by ({by}) (increase({counter}[$__range]))"


def state_set(selector: str, label: str, states: Iterable[str]) -> dict[str, str]:
    """A timeline's queries, for a metric whose `label` names the state."""
    return {
        state: f'max without ({label}) ({selector.removesuffix("}")}, {label}="{state}"}} == 1)'
        for state in states
    }


def flag(selector: str, off: str, on: str) -> dict[str, str]:
    """A timeline's queries, for a metric that is 0 or 1."""
    return {off: f"({selector} == 0) + 1", on: f"{selector} == 1"}
