"""The image, built by buildah on a Debian base that debootstrap makes, with the demo run in it.

This takes minutes and needs root, so it runs only where FILTER_ADVISOR_REQUIRE_PEERS is set.
The build installs from a folder of wheels, as an offline install does.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.needs import program
from tests.simulator.running import ANY_PORT, DEADLINE, fetch, running

ROOT = Path(__file__).parents[2]

pytestmark = [
    pytest.mark.image,
    pytest.mark.timeout(900),
    pytest.mark.skipif(
        not os.environ.get("FILTER_ADVISOR_REQUIRE_PEERS"), reason="the image is built only in CI"
    ),
]


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
    return done.stdout.strip()


def make_base(buildah, folder):
    """An image named "base" with Python, whose pip looks in /wheels and nowhere else."""
    root = folder / "debian"
    packages = "--include=python3,python3-venv"
    run(program("debootstrap"), "--variant=minbase", packages, "bookworm", root)
    for archive in root.glob("var/cache/apt/archives/*.deb"):
        archive.unlink()
    (root / "etc/pip.conf").write_text("[global]\nno-index = true\nfind-links = /wheels\n")
    container = run(*buildah, "from", "scratch")
    run(*buildah, "add", container, root, "/")
    run(*buildah, "commit", "--rm", container, "base")
    run("rm", "-rf", root)


def download_wheels(folder):
    download = [sys.executable, "-m", "pip", "download", "--dest", folder]
    for pins in ROOT.glob("docker/*requirements.txt"):
        run(*download, "--python-version=3.11", "--only-binary=:all:", "--no-deps", "-r", pins)


@pytest.fixture
def buildah(tmp_path):
    """With a store of its own, which is too large to leave behind."""
    store = tmp_path / "store"
    yield [program("buildah"), "--storage-driver=vfs", "--root", store, "--runroot", store / "run"]
    run("rm", "-rf", store)


def test_the_image_builds_and_runs_the_demo_without_root(buildah, tmp_path):
    make_base(buildah, tmp_path)
    download_wheels(tmp_path / "wheels")
    options = ["--isolation=chroot", "--pull-never", "--format=docker", "--build-arg=BASE=base"]
    options.append(f"--volume={tmp_path / 'wheels'}:/wheels:ro")
    run(*buildah, "bud", *options, "-f", ROOT / "docker/Dockerfile", "-t", "advisor", ROOT)
    image = json.loads(run(*buildah, "inspect", "--type=image", "advisor"))["Docker"]["config"]
    container = run(*buildah, "from", "--pull-never", "advisor")
    inside = [*buildah, "run", "--isolation=chroot", container, "--"]

    assert run(*inside, "id", "-u") == "10001"
    [volume] = image["Volumes"]
    run(*inside, "touch", f"{volume}/written")

    demo_command = (*image["Entrypoint"], "demo", "--http", ANY_PORT, "--opcua", ANY_PORT)
    with running(tmp_path / "demo", *inside, *demo_command) as demo:
        port = demo.said(r"Operator page +http://127.0.0.1:(\d+)/")
        demo.said(r"mqtt://")
        demo.said(r"F1 disc: .* advised [\d.]+ rpm")
        assert fetch(f"http://127.0.0.1:{port}/api/filters/F1")["advice_valid"]
        kind, *health_check = image["Healthcheck"]["Test"]
        assert kind == "CMD"
        run(*inside, *(word.replace("8080", port) for word in health_check))
        # As an engine does: to the program, and not to buildah's helpers around it.
        family = psutil.Process(demo.process.pid).children(recursive=True)
        next(process for process in family if "python" in Path(process.exe()).name).terminate()
        assert demo.process.wait(DEADLINE) == 0
