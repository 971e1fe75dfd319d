"""Pauses between attempts to connect."""

import asyncio

FIRST_PAUSE = 0.1
LONGEST_PAUSE = 2.0


class Backoff:
    """Short at first, and never long."""

    def __init__(self) -> None:
        self._pause = FIRST_PAUSE

    async def wait(self, after_success: bool) -> None:
        """Pause, and for twice as long as before unless the last attempt was a success.

        Being accepted is not one, or a peer that then hangs up would be hammered.
        """
        if after_success:
            self._pause = FIRST_PAUSE
        await asyncio.sleep(self._pause)
        self._pause = min(2 * self._pause, LONGEST_PAUSE)
