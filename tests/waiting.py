"""Waiting for what another task or process will do."""

import asyncio
import inspect
import time

PATIENCE = 60  # only a failing test waits this long


async def until(condition, story=lambda: "", seconds=PATIENCE):
    """The first true result of a plain or an async function. `story` explains a failure."""
    deadline, pause = time.monotonic() + seconds, 0.002
    while True:
        outcome = condition()
        if outcome := await outcome if inspect.isawaitable(outcome) else outcome:
            return outcome
        assert time.monotonic() < deadline, f"it never happened: {story()}"
        await asyncio.sleep(pause)
        pause = min(2 * pause, 0.02)
