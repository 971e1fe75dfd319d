"""One filter, and the demo, from process start: ``python -m tests.benchmarks.start``."""

import json
import time

from tests.benchmarks.measure import (
    COMMAND,
    Cost,
    cpu_seconds,
    median_of,
    peak_megabytes,
    scratch,
    show,
    started,
    wait_until,
)
from tests.benchmarks.peers import scraper
from tests.benchmarks.rig import running_advisor, running_plant, under_load
from tests.needs import free_port

RUNS = 3


def first_advice(process, http_port):
    """The cost of a process that has just been started, up to valid advice on its API."""
    start = time.perf_counter()
    wait_until(
        lambda: json.loads(scraper.get(http_port, "/api/filters/F1"))["advice_valid"], process
    )
    return Cost(time.perf_counter() - start, cpu_seconds(process), peak_megabytes(process))


def start_advisor(plc):
    with scratch() as folder, running_advisor(folder, 1, plc.port) as advisor:
        return first_advice(advisor.process, advisor.http_port)


def start_demo():
    port = free_port()
    with started(COMMAND, "demo", "--http", f"127.0.0.1:{port}", "--opcua", "127.0.0.1:0") as demo:
        return first_advice(demo, port)


def main():
    print(f"One disc filter with blow-back; starts are the median of {RUNS}")
    with running_plant(1) as plc:
        start = median_of([start_advisor(plc) for _ in range(RUNS)])
        show("first advice", start.seconds, 5, " s")
        with under_load(1, plc, 15) as (advisor, load):
            scraper.get(advisor.http_port, "/page/static/plotly.min.js")
            megabytes = peak_megabytes(advisor.process)
            show("peak memory, with a subscriber, a scraper and the page", megabytes, 200, " MB")
            show("CPU", load.watch.shares())
    demo = median_of([start_demo() for _ in range(RUNS)])
    show("the demo's first advice", f"{demo.seconds:.1f} s, in {demo.megabytes:.0f} MB")


if __name__ == "__main__":
    main()
