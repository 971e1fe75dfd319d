"""A long-running command in a process of its own, as a user starts it."""

import json
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.request import ProxyHandler, Request, build_opener

DEADLINE = 90
COMMAND = (sys.executable, "-m", "advisor")
ANY_PORT = "127.0.0.1:0"
# As if the `demo` extra were not installed.
WITHOUT_AMQTT = "import sys; sys.modules['amqtt'] = None; from advisor.cli.main import main; main()"


def eventually(condition):
    deadline = time.monotonic() + DEADLINE
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return found


def fetch(url, body=None):
    data = None if body is None else json.dumps(body).encode()
    request = Request(url, data, {"Content-Type": "application/json"})
    with build_opener(ProxyHandler({})).open(request, timeout=DEADLINE) as reply:
        return json.load(reply)


class Running:
    def __init__(self, process, out, err):
        self.process, self.out, self.err = process, out, err

    def said(self, pattern):
        """Wait for a pattern in either output, and return its last group."""

        def search():
            text = self.out.read_text("utf-8") + self.err.read_text("utf-8")
            match = re.search(pattern, text)
            assert match or self.process.poll() is None, text
            return match

        match = eventually(search)
        return match[match.lastindex or 0]

    def stop(self, number=signal.SIGTERM):
        """Ask it to stop, and check that it does so cleanly."""
        if sys.platform == "win32":
            number = signal.CTRL_BREAK_EVENT
        self.process.send_signal(number)
        assert self.process.wait(DEADLINE) == 0
        assert not re.search("Traceback|ERROR|Warning:", errors := self.err.read_text()), errors


@contextmanager
def running(folder, *command, env=None):
    """Start a command in a new folder, which also takes its output."""
    folder.mkdir(exist_ok=True)
    out, err = folder / "stdout", folder / "stderr"
    flags = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
    with out.open("w") as stdout, err.open("w") as stderr:
        process = subprocess.Popen(
            command, stdout=stdout, stderr=stderr, cwd=folder, env=env, creationflags=flags
        )
    try:
        yield Running(process, out, err)
    finally:
        process.terminate()
        try:
            process.wait(15)
        finally:
            process.kill()
            process.wait()
