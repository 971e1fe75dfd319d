"""Replay each case in a folder of reference logs, and hold its score to the folder's targets."""

import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def python(*arguments: object) -> str:
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def score(case: Path) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out.csv")
        python("-m", "advisor", "replay", case / "plant.toml", case / "log.csv", "--out", out)
        figures: dict[str, float] = json.loads(python(case.parent / "score.py", case, out))
    return figures


def main(logs: Path) -> int:
    targets = json.loads((logs / "targets.json").read_text())
    cases = sorted(log.parent for log in logs.glob("*/log.csv"))
    misses = 0
    with ThreadPoolExecutor(2) as pool:
        for case, figures in zip(cases, pool.map(score, cases), strict=True):
            group = next((name for name in targets if case.name.endswith(name)), "metered")
            ranges = targets["all"] | targets[group]
            print(case.name)
            for name, value in figures.items():
                low, high = ranges[name]
                met = low <= value <= high
                misses += not met
                print(f"  {name:<24}{value:>8}  {'in' if met else 'OUTSIDE'} [{low}, {high}]")
    return int(misses > 0 or not cases)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
