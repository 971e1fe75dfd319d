"""A peer in a process of its own, so that its work is not counted as the advisor's."""

import asyncio
import gc
import logging
import multiprocessing

import psutil

from advisor.cli.main import ALLOCATIONS_PER_COLLECTION
from tests.benchmarks.measure import PATIENCE

_LIFETIME = 900.0


class Peer:
    """Runs `await serve(record, *arguments)`, which sets up and returns the loop to keep going.

    The peer appends what it does to the lists in `record`, and `take` empties them.
    """

    def __init__(self, serve, *arguments):
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._child = context.Process(target=_main, args=(theirs, serve, arguments), daemon=True)
        self._child.start()
        theirs.close()
        self.process = psutil.Process(self._child.pid)

    def __enter__(self):
        self.take()  # answered once it is set up
        return self

    def __exit__(self, *_):
        self._child.kill()
        self._child.join()

    def take(self):
        self._pipe.send(None)
        if not self._pipe.poll(PATIENCE):
            raise TimeoutError("a peer does not answer")
        return self._pipe.recv()


class Record(dict):
    def __missing__(self, key):
        return self.setdefault(key, [])


def _main(pipe, serve, arguments):
    logging.getLogger("asyncua").setLevel(logging.ERROR)
    asyncio.run(asyncio.wait_for(_answer(pipe, serve, arguments), _LIFETIME))


async def _answer(pipe, serve, arguments):
    record = Record()
    loop = await serve(record, *arguments)
    # As the advisor does, so that the relay is not the slower for it.
    gc.freeze()
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(loop())
        while True:
            await asyncio.sleep(0.1)
            if pipe.poll():
                pipe.recv()  # raises once the benchmark has gone
                pipe.send(record)
                record.clear()


async def every(seconds):
    """Tick without drifting."""
    clock = asyncio.get_running_loop().time
    due = clock()
    while True:
        due += seconds
        await asyncio.sleep(max(0.0, due - clock()))
        yield
