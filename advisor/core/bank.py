"""The calculation for a bank: filters on one slurry, which are estimated together."""

import base64
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from advisor.config.banks import is_sum
from advisor.config.filter import FilterConfig
from advisor.core.advice.bank import BankAdvice
from advisor.core.bank_outputs import BankResult
from advisor.core.cloth.bank import BankCloths
from advisor.core.cloth.stagger import stagger
from advisor.core.estimation.estimator import Estimator
from advisor.core.estimation.filter_model import FilterModel, Observation
from advisor.core.estimation.kalman import SIZE
from advisor.core.estimation.moving import carry_over
from advisor.core.readings import Reading
from advisor.core.result import Result, State
from advisor.core.step import FilterAdvisor
from advisor.text import listed

OnFault = Callable[[str, Exception], None]


class BankAdvisor:
    """The members of a bank, and the step that advances them all. Each takes its own actions."""

    def __init__(
        self, configs: Mapping[str, FilterConfig], earlier: Mapping[str, FilterAdvisor] = {}
    ) -> None:
        """A member with an `earlier` advisor keeps that, with all it has learned that applies."""
        self._estimator = estimator = Estimator(list(configs.values()))
        self._models = dict(zip(configs, estimator.models, strict=True))
        self.members = {
            name: earlier.get(name) or FilterAdvisor(config, _bank=(estimator, index))
            for index, (name, config) in enumerate(configs.items())
        }
        self._calculations = {name: each._calculation for name, each in self.members.items()}
        moved = {}
        for index, (name, member) in enumerate(self._calculations.items()):
            before = member.model, member.estimator.instruments
            if name in earlier and member.join(estimator, index):
                moved[self._models[name]] = before
        carry_over(moved, estimator)
        cloths = {member.model: member.cloth for member in self._calculations.values()}
        self._cloths = BankCloths(estimator, {m: cloth.wash_record for m, cloth in cloths.items()})
        for cloth in cloths.values():
            cloth.bank = self._cloths
        self._advice = BankAdvice(self._models)
        self.result: BankResult | None = None  # of the last step

    def step(
        self, readings: Mapping[str, Iterable[Reading]], now: float, on_fault: OnFault | None = None
    ) -> dict[str, Result]:
        """Take each member's readings, those of the common tags among them.

        With `on_fault`, a member whose own calculation raises is reported there and has no result.
        To the others it is as if its tags were bad.
        """
        failed: set[str] = set()

        @contextmanager
        def isolated(name: str) -> Iterator[None]:
            try:
                yield
            except Exception as error:
                if on_fault is None:
                    raise
                failed.add(name)
                on_fault(name, error)

        seen = dict.fromkeys(self.members, Observation(State.UNKNOWN))
        for name, member in self._calculations.items():
            with isolated(name):
                seen[name] = member.observe(readings[name], now)
        names = {model: name for name, model in self._models.items()}
        self._estimator.advance(now, [*seen.values()], lambda model: isolated(names[model]))
        self._cloths.follow(now)
        shares = self._advice.shares(self._estimator.instruments, now)
        results = {}
        for name, member in self._calculations.items():
            if name not in failed:
                with isolated(name):
                    results[name] = self._noted(member.conclude(shares.get(member.model)), name)
        situations = {n: s for n, m in self._calculations.items() if (s := m.last_situation)}
        self.result = self._advice.conclude(results, situations, now)
        return stagger(results, {name: member.config for name, member in self.members.items()})

    def _noted(self, result: Result, name: str) -> Result:
        """A result that says so if a common meter is ignored because of another member."""
        meters = self._estimator.instruments.on(self._models[name])
        unused = [m.record.name for m in meters if is_sum(m.signal) and not m.running]
        if not unused or result.diagnosis.note is None:
            return result
        unseen = [other for other, model in self._models.items() if _is_unseen(model)]
        note = (
            f"The cake of {listed(unseen)} is not known, so {listed(unused)} "
            f"{'are' if len(unused) > 1 else 'is'} ignored. {result.diagnosis.note}"
        )
        return result._replace(diagnosis=result.diagnosis._replace(note=note))

    def save(self) -> dict[str, Any]:
        """How the members' estimates are related, as JSON data. Each member saves its own."""
        packed = zlib.compress(
            np.triu(self._estimator.kalman.covariance).astype("<f8").tobytes(), 1
        )
        return {"members": list(self.members), "covariance": base64.b64encode(packed).decode()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Resume from `save`, after the members have. One that differs starts unrelated."""
        kalman = self._estimator.kalman
        mean, now = kalman.snapshot()
        with suppress(KeyError, TypeError, ValueError, zlib.error):
            names, data = list(saved["members"]), base64.b64decode(saved["covariance"])
            upper = np.frombuffer(zlib.decompress(data), "<f8").reshape(2 * [len(names) * SIZE])
            then = upper + np.triu(upper, 1).T
            here, there = list[int](), list[int]()
            for name in self._models.keys() & names:
                span, start = self._models[name].state.span, names.index(name) * SIZE
                if np.allclose(then[start:, start:][:SIZE, :SIZE], now[span, span]):
                    here += range(span.start, span.stop)
                    there += range(start, start + SIZE)
            if here and np.isfinite(then).all():
                now[np.ix_(here, here)] = then[np.ix_(there, there)]
                kalman.load(mean, now)


def set_apart(advisor: FilterAdvisor, config: FilterConfig) -> None:
    """Take a filter out of its bank, with what it has learned."""
    advisor._calculation.join(Estimator([config]), 0)


def _is_unseen(model: FilterModel) -> bool:
    return model.present is None and model.seen.state is not State.STOPPED
