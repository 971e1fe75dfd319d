import pytest

from tests.outputs.web.rig import serving


@pytest.fixture
async def rig(tmp_path):
    async with serving(tmp_path) as started:
        yield started
