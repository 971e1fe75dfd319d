"""More filters until a step is missed: ``python -m tests.benchmarks.capacity [COUNT ...]``."""

import sys

from tests.benchmarks import fleet
from tests.benchmarks.measure import LINEAR, peak_megabytes, show
from tests.benchmarks.rig import running_plant, under_load

COUNTS = (40, 300, 400, 600, 900)
SECONDS = 20


def main(counts):
    print(f"Each for {SECONDS} s, with the subscriber, the scraper and the journal")
    cores = {}
    for count in counts:
        with running_plant(count) as plc, under_load(count, plc, SECONDS) as (advisor, load):
            (backlog,) = advisor.totals("source_backlog_seconds")
            megabytes = peak_megabytes(advisor.process)
        cores[count] = load.watch.cores["advisor"]
        print(f"{count} filters, {load.advised} with advice at the end")
        show("missed steps", f"{load.missed}, after {load.missed_before} while starting")
        # An advisor that is short of time skips readings before it skips a step.
        changes = len(load.watch.records["plant"]["speeds"]) * fleet.TAGS_EACH / load.watch.seconds
        show("values a second", f"{load.readings:,.0f} taken, of {changes:,.0f} from the plant")
        show("backlog at the end", f"{backlog:.1f} s")
        show("CPU", load.watch.shares())
        show("peak memory", f"{megabytes:.0f} MB")
        if tenth := cores.get(count / 10):
            show("ten times the filters: CPU grows by", cores[count] / tenth, LINEAR)
        if load.missed:
            print(f"The first count with a missed step is {count}.")
            return
    print("No step was missed at any count.")


if __name__ == "__main__":
    main(list(map(int, sys.argv[1:])) or COUNTS)
