"""An operator who follows the advice on the simulated plant, and two others to compare with.

``python -m tests.benchmarks.advice`` prints the manual's figures from these.
"""

from dataclasses import dataclass, field

from advisor.core.step import FilterAdvisor
from advisor.simulator.plant import SimulatedFilter
from tests.plants import filter_config

STEP = 30.0
ROUNDS = 10  # steps between the operator's looks at the page
WASH_EVERY = 48 * 3600.0
STEADY = 3600.0  # left unscored at the start


@dataclass
class Run:
    tonnes: float = 0.0
    speeds: list = field(default_factory=list)
    thinnest: list = field(default_factory=list)  # over the least thickness
    levels: list = field(default_factory=list)
    best: list = field(default_factory=list)
    warned: list = field(default_factory=list)  # the advice has just named a conflict
    changes: int = 0

    @property
    def too_thin(self):
        """Share of the time with cake more than 2 % under the least thickness."""
        return sum(ratio < 0.98 for ratio in self.thinnest) / len(self.thinnest)

    def level_in_range(self, target):
        """Share of the time with the level within 5 cm of its target, unless warned of."""
        pairs = zip(self.levels, self.warned or [False] * len(self.levels), strict=True)
        errors = [abs(level - target) for level, warned in pairs if not warned]
        return sum(error <= 0.05 for error in errors) / len(errors)


def config_for(design, objective):
    return filter_config(design.table(), objective=objective)


def operate(config, seed, hours, choose_speed):
    """Run the plant. `choose_speed(plant, looks)` may return a speed at each step."""
    plant, run, start = SimulatedFilter(config, seed), Run(), 0.0
    for step in range(1, int(hours * 3600 / STEP) + 1):
        plant.advance(STEP)
        if plant.time % WASH_EVERY == 0:
            plant.wash_cloth()
        speed = choose_speed(plant, step % ROUNDS == 0)
        if speed is not None and speed != plant.set_point:
            plant.set_speed(speed)
            run.changes += 1
        if plant.time <= STEADY:
            start = plant.ledger.cake_solids
        elif step % ROUNDS == 5:
            truth = plant.truth()
            run.speeds.append(truth.speed)
            run.thinnest.append(truth.thinnest / config.limits.min_thickness)
            run.levels.append(truth.level)
            run.best.append(plant.best_speed())
    run.tonnes = (plant.ledger.cake_solids - start) / 1e3
    return run


def follow_advice(config, seed, hours):
    """Under hold_thickness, the reference is marked after half an hour at the starting speed."""
    advisor, conflicts = FilterAdvisor(config), []

    def choose_speed(plant, looks):
        advice = advisor.step(plant.readings(plant.time), plant.time).advice
        conflicts.append(advice.conflict)
        if config.objective == "hold_thickness" and plant.time <= STEADY / 2:
            advisor.mark_reference()
            return None
        return advice.speed if looks else None

    run = operate(config, seed, hours, choose_speed)
    scored = range(int(STEADY / STEP) + 5, len(conflicts) + 1, ROUNDS)
    run.warned = [any(conflicts[step - 2 * ROUNDS : step]) for step in scored]
    return run


def know_everything(config, seed, hours):
    return operate(config, seed, hours, lambda plant, looks: plant.best_speed())


def hold_speed(config, seed, hours, speed):
    return operate(config, seed, hours, lambda plant, looks: speed)


def best_fixed_speed(config, seed, hours, advised):
    """With hindsight, the fastest one speed that breaks a limit no more often than `advised`."""
    pairs = zip(advised.speeds, advised.best, strict=True)
    breaches = sum(speed > 1.02 * best for speed, best in pairs)
    return hold_speed(config, seed, hours, 1.02 * sorted(advised.best)[breaches])
