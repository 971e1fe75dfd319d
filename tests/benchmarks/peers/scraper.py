"""Fetches /metrics as Prometheus would."""

import asyncio
import time
from urllib.request import ProxyHandler, build_opener

from tests.benchmarks.peers.process import every

SECONDS = 5
_DIRECT = build_opener(ProxyHandler({}))


def get(port, path):
    with _DIRECT.open(f"http://127.0.0.1:{port}{path}", timeout=60) as reply:
        return reply.read().decode()


async def serve(record, port):
    async def keep_scraping():
        # A little off the beat, so that scrapes come at every moment of the step.
        async for _ in every(SECONDS - 0.083):
            start = time.perf_counter()
            size = len(await asyncio.to_thread(get, port, "/metrics"))
            record["scrapes"].append((time.perf_counter() - start, size))

    return keep_scraping
