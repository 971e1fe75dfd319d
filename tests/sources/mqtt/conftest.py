from contextlib import AsyncExitStack

import pytest

from advisor.sources.mqtt import source
from advisor.transport.mqtt import connection
from tests.peers.sparkplug import tahu  # noqa: F401
from tests.sources.mqtt.rig import Rig


@pytest.fixture(autouse=True)
def _quick_polls(monkeypatch):
    monkeypatch.setattr(source, "_TICK", 0.005)
    monkeypatch.setattr(connection, "_POLL", 0.005)


@pytest.fixture
async def subscribe(broker):
    """Start a rig on the broker, and wait until it has subscribed."""
    async with AsyncExitStack() as stack:

        async def start(source=None, **tags):
            rig = await stack.enter_async_context(Rig(broker, source, **tags))
            await rig.settle()
            return rig

        yield start
