"""The running advisor, which owns every task."""

from advisor.daemon.daemon import Daemon

__all__ = ["Daemon"]
