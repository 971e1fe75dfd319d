"""What the daemon's supervisors have in common."""

import asyncio
import logging

from advisor.errors import InputError

RETRY_SECONDS = 2.0
STOP_SECONDS = 5.0

log = logging.getLogger(__name__)


async def cancel(task: asyncio.Task[None] | None) -> None:
    """Cancel a task, and give it a while to clean up."""
    if task is not None:
        task.cancel()
        await asyncio.wait([task], timeout=STOP_SECONDS)


def raise_if_cancelled() -> None:
    """Honour a cancellation that a library has swallowed, or turned into another error."""
    task = asyncio.current_task()
    if task is not None and task.cancelling():
        raise asyncio.CancelledError


class Failures:
    """Describes the errors of one part, and logs a traceback once for each kind."""

    def __init__(self, part: str) -> None:
        self._part = part
        self._seen: set[type[BaseException]] = set()

    def describe(self, error: BaseException) -> str:
        """A phrase that is safe to publish: an arbitrary message might hold a secret."""
        if isinstance(error, InputError):
            return str(error)
        if type(error) not in self._seen:
            self._seen.add(type(error))
            log.error("%s failed", self._part, exc_info=error)
        return f"internal error ({type(error).__name__}), see the log"
