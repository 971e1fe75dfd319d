import pytest

from tests.peers.opcua import Scada, started


@pytest.fixture(scope="package")
def client():
    """node-opcua's client, connected to nothing in particular."""
    with started(Scada()) as shared:
        yield shared
