"""Following the advice on the simulated plant, whose slurry is not the leaf test's."""

from statistics import mean, pstdev

import pytest

from advisor.simulator.designs import COAL_DISC, WASHING_DRUM
from tests import closed_loop as loop

HOURS = 16
pytestmark = [
    pytest.mark.parametrize("seed", [11, 12, 13]),
    pytest.mark.parametrize("design", [COAL_DISC, WASHING_DRUM], ids=lambda design: design.name),
]


def follow(design, objective, seed):
    config = loop.config_for(design, objective)
    run = loop.follow_advice(config, seed, HOURS)
    assert run.too_thin < 0.02
    assert run.changes / HOURS < 3
    return config, run


def test_max_throughput_comes_near_perfect_knowledge(design, seed):
    config, run = follow(design, "max_throughput", seed)
    assert run.tonnes > 0.92 * loop.know_everything(config, seed, HOURS).tonnes
    assert run.level_in_range(config.target_level) > 0.95


def test_hold_thickness_holds_it(design, seed):
    config, run = follow(design, "hold_thickness", seed)
    assert pstdev(run.thinnest) / mean(run.thinnest) < 0.025
    assert run.level_in_range(config.target_level) > 0.95


def test_match_feed_keeps_the_level_or_says_that_it_cannot(design, seed):
    config, run = follow(design, "match_feed", seed)
    assert run.level_in_range(config.target_level) > 0.9
    shares = [speed / best for speed, best in zip(run.speeds, run.best, strict=True)]
    while_warned = [share for share, warned in zip(shares, run.warned, strict=True) if warned]
    assert not while_warned or mean(while_warned) > 0.8, "it warns only near the true limit"
