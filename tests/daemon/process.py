"""`filter-advisor run` in a process of its own, seen only from outside."""

import asyncio
import json
import os
import re
import subprocess
import sys
import time

import aiohttp
from paho.mqtt.client import CallbackAPIVersion, Client
from prometheus_client.parser import text_string_to_metric_families

from tests.waiting import PATIENCE, until


class Advisor:
    """`prelude` is Python that the process runs first."""

    def __init__(self, config, environment=None, prelude=""):
        self._log = config.with_suffix(".log")
        launch = f"{prelude}\nfrom advisor.cli.main import main; main()"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-c", launch, "run", config],
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | (environment or {}),
            )

    async def __aenter__(self):
        self._http = aiohttp.ClientSession(connector=aiohttp.TCPConnector(force_close=True))
        return self

    async def __aexit__(self, *_):
        self.process.kill()
        self.process.communicate()
        await self._http.close()

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    async def started(self):
        await until(lambda: "OPC UA server at" in self.log or self.process.poll(), lambda: self.log)
        assert self.process.poll() is None, self.log
        self.url, self.opcua_url = re.findall(r" at (\S+://\S+)", self.log)[:2]

    async def exit_status(self):
        return await asyncio.to_thread(self.process.wait, PATIENCE)

    async def get(self, path):
        async with self._http.get(self.url + path) as reply:
            return reply.status, await reply.text()

    async def filters(self):
        return json.loads((await self.get("/api/filters"))[1])

    async def metric(self, name, **labels):
        """The value of a series, or None if there is none."""
        families = text_string_to_metric_families((await self.get("/metrics"))[1])
        wanted = (f"filter_advisor_{name}", labels)
        samples = (sample for family in families for sample in family.samples)
        return next((sample.value for sample in samples if sample[:2] == wanted), None)


class Gateway:
    """Publishes `values` as timestamped JSON three times a second, reconnecting as it must."""

    def __init__(self, broker, topic, **values):
        self.values, self.skew, self.is_silent = values, 0.0, False
        self.junk = None  # published in place of the values
        self._topic = topic
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.reconnect_delay_set(1, 1)
        self._client.connect_async("127.0.0.1", broker.port)

    async def __aenter__(self):
        self._client.loop_start()
        self._task = asyncio.create_task(self._publish())
        return self

    async def __aexit__(self, *_):
        self._task.cancel()
        self._client.disconnect()
        await asyncio.to_thread(self._client.loop_stop)

    async def _publish(self):
        while True:
            if not self.is_silent:
                payload = json.dumps(self.values | {"timestamp": time.time() + self.skew})
                self._client.publish(self._topic, self.junk or payload)
            await asyncio.sleep(1 / 3)
