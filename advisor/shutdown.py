"""Stopping a long-running command cleanly, whenever the request comes."""

import asyncio
import signal
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

# Windows service wrappers send Ctrl-Break.
_NAMES = ("SIGINT", "SIGTERM", "SIGBREAK")


class Shutdown:
    """Catches SIGTERM and Ctrl-C inside its `with`, which should enclose the slow imports."""

    def __init__(self) -> None:
        self._requested = False
        self._task: asyncio.Task[None] | None = None

    def __enter__(self) -> "Shutdown":
        # Not loop.add_signal_handler: Windows lacks it, and there is no loop yet.
        numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
        self._previous = {number: signal.signal(number, self._request) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        # Once stopping, a second signal must not spoil the exit status.
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_IGN if self._requested else handler)

    def run(self, main: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """Run `main` on a new event loop. A request to stop cancels it, once."""
        with suppress(asyncio.CancelledError):
            asyncio.run(self._until_requested(main))

    async def _until_requested(self, main: Callable[[], Coroutine[Any, Any, None]]) -> None:
        self._task = asyncio.current_task()
        try:
            if not self._requested:
                await main()
        finally:
            self._task = None

    def _request(self, *_: object) -> None:
        if self._task and not self._requested:
            self._task.get_loop().call_soon_threadsafe(self._task.cancel)
        self._requested = True
