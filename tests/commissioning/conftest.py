import logging

import pytest

from tests.peers.mosquitto import Mosquitto
from tests.peers.sparkplug import tahu  # noqa: F401


@pytest.fixture(autouse=True)
def _own_folder_and_log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging, "basicConfig", lambda **_: None)
    monkeypatch.setattr(logging.Logger, "setLevel", lambda *_: None)


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker
