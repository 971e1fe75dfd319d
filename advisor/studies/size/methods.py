"""From a case file to the method that it names."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from advisor.config.section import Section, did_you_mean, validate
from advisor.errors import InputError
from advisor.studies.size import cases
from advisor.studies.size.design import Sizing
from advisor.studies.size.drum import rate_installed, size_for_duty
from advisor.studies.size.selection import select_drums
from advisor.studies.size.shortcuts import scale_from_funnel, size_at_cycle

_METHODS: dict[str, tuple[type[Section], Callable[[Any], Sizing]]] = {
    "area": (cases.AreaCase, size_for_duty),
    "rating": (cases.RatingCase, rate_installed),
    "selection": (cases.SelectionCase, select_drums),
    "cycle": (cases.CycleCase, size_at_cycle),
    "empirical": (cases.EmpiricalCase, scale_from_funnel),
}


def solve(case: Mapping[str, Any], path: Path) -> Sizing:
    """Check the tables that were read from `path`, and run their method."""
    method = str(case.get("method", ""))
    if method not in _METHODS:
        fault = (
            f"the unknown method {method!r}" if method else 'no line like method = "area" on top'
        )
        raise InputError(f"{path} has {fault}; {did_you_mean(method, _METHODS)}")
    schema, run = _METHODS[method]
    return run(validate(schema, case, str(path), path.absolute().parent))
