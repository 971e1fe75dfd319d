"""Closed-loop figures on the simulated plant: ``python -m tests.benchmarks.advice``."""

from statistics import mean, pstdev

from advisor.simulator.designs import COAL_DISC, WASHING_DRUM
from tests import closed_loop as loop

SEEDS, HOURS = range(1, 6), 72


def span(values, scale=100, digits=1):
    values = [scale * value for value in values]
    return f"{mean(values):.{digits}f} ({min(values):.{digits}f} to {max(values):.{digits}f})"


def main():
    print(f"Simulated: {len(SEEDS)} seeds of {HOURS} h; mean (least to most)")
    for design in (COAL_DISC, WASHING_DRUM):
        for objective in ("max_throughput", "hold_thickness", "match_feed"):
            config = loop.config_for(design, objective)
            runs = {seed: loop.follow_advice(config, seed, HOURS) for seed in SEEDS}
            print(f"{design.name}, {objective}")
            print("  time too thin, %:", span(run.too_thin for run in runs.values()))
            print("  changes an hour:", span((run.changes / HOURS for run in runs.values()), 1))
            for label, figures in comparisons(config, runs).items():
                print(f"  {label}:", span(figures))


def comparisons(config, runs):
    if config.objective == "max_throughput":
        return {
            "tonnes over the best fixed speed, %": [
                run.tonnes / loop.best_fixed_speed(config, seed, HOURS, run).tonnes - 1
                for seed, run in runs.items()
            ],
            "tonnes of perfect knowledge, %": [
                run.tonnes / loop.know_everything(config, seed, HOURS).tonnes
                for seed, run in runs.items()
            ],
        }
    fixed = [loop.hold_speed(config, seed, HOURS, run.speeds[0]) for seed, run in runs.items()]
    both = {"advised": runs.values(), "at a fixed speed": fixed}
    if config.objective == "hold_thickness":
        return {
            f"scatter of the thinnest cake {name}, %": [
                pstdev(run.thinnest) / mean(run.thinnest) for run in group
            ]
            for name, group in both.items()
        }
    return {"time with a conflict named, %": [mean(run.warned) for run in runs.values()]} | {
        f"other time within 5 cm of the target level {name}, %": [
            run.level_in_range(config.target_level) for run in group
        ]
        for name, group in both.items()
    }


if __name__ == "__main__":
    main()
