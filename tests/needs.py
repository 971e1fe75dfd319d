"""Programs outside Python that some tests need.

Without one, a test skips. With FILTER_ADVISOR_REQUIRE_PEERS set, as in CI, it fails.
"""

import itertools
import os
import shutil
import socket
from contextlib import suppress
from pathlib import Path

import pytest

PEERS = Path(__file__).parent / "peers"
_ATTEMPTS = itertools.count()


def missing(what):
    if os.environ.get("FILTER_ADVISOR_REQUIRE_PEERS"):
        pytest.fail(f"{what} is not installed")
    pytest.skip(f"{what} is not installed")


def program(name):
    """The path of a program, which Debian may keep in sbin."""
    search = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    return shutil.which(name, path=search) or missing(name)


def node_with(package):
    """The path of node, once `npm install` in tests/peers has brought the package."""
    if not (PEERS / "node_modules" / package).is_dir():
        missing(f"the npm package {package}")
    return program("node")


def free_port():
    """A port below the ephemeral range, so that nothing takes it while a server restarts."""
    while True:
        port = 10_000 + (os.getpid() * 613 + next(_ATTEMPTS)) % 22_000
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
