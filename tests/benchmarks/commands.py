"""How soon the short commands answer: ``python -m tests.benchmarks.commands``."""

import sys

from tests.benchmarks import fleet
from tests.benchmarks.measure import COMMAND, median_of, run, scratch, show

RUNS = 5
POINT = ("--speed", "0.5 rpm", "--level", "1.2 m", "--vacuum", "65 kPa")


def seconds(*command):
    return median_of([run(*command) for _ in range(RUNS)]).seconds


def main():
    print(f"From start to exit, median of {RUNS}")
    show("Python alone", f"{seconds(sys.executable, '-c', 'pass'):.2f} s")
    show("--help", seconds(COMMAND, "--help"), 0.3, " s")
    with scratch() as folder:
        plant = fleet.write_plant(folder, 1, 4840, 8080, 4841)
        show("check", seconds(COMMAND, "check", plant), 1.2, " s")
        show("predict, with blow-back", seconds(COMMAND, "predict", plant, *POINT), 1.2, " s")
        plant = fleet.write_plant(folder, 200, 4840, 8080, 4841)
        show("check, 200 filters", f"{seconds(COMMAND, 'check', plant):.2f} s")


if __name__ == "__main__":
    main()
