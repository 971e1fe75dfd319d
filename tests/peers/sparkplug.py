"""Eclipse Tahu's sparkplug-payload, as an encoder and decoder that shares no code with ours."""

import json
import subprocess

import pytest

from tests.needs import PEERS, node_with

_SCRIPT = """
const codec = require("sparkplug-payload").get("spBv1.0");
require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
  const request = JSON.parse(line);
  const answer = typeof request === "string"
    ? codec.decodePayload(Buffer.from(request, "hex"))
    : Buffer.from(codec.encodePayload(request)).toString("hex");
  console.log(JSON.stringify(answer));
});
"""


class Tahu:
    def __init__(self, process):
        self._process = process

    def encode(self, seq, *metrics, **others):
        sequence = {} if seq is None else {"seq": seq}
        return bytes.fromhex(self._ask({"metrics": metrics, **sequence, **others}))

    def decode(self, payload):
        return self._ask(payload.hex())

    def _ask(self, request):
        print(json.dumps(request), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())


def metric(value, kind="Double", **keys):
    return {"value": value, "type": kind, **keys}


@pytest.fixture(scope="module")
def tahu():
    command = [node_with("sparkplug-payload"), "-e", _SCRIPT]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, cwd=PEERS, stdin=pipe, stdout=pipe, encoding="utf-8") as process:
        yield Tahu(process)
