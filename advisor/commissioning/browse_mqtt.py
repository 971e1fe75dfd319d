"""Listening to a broker for its topics, JSON fields and Sparkplug metrics.

MQTT has no directory: only what is retained, or published while we listen, can be found.
"""

import asyncio
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from advisor.commissioning.browse import with_options
from advisor.commissioning.finding import Finding, Findings
from advisor.commissioning.text import brief
from advisor.config.mqtt_source import SPARKPLUG, MqttSourceConfig, SparkplugTopic, topic_fault
from advisor.errors import InputError
from advisor.sources.mqtt import payload
from advisor.sources.mqtt.payload import PayloadError
from advisor.sources.mqtt.sparkplug_codec import decode_payload, rebirth_request
from advisor.transport.mqtt.client import BrokerError
from advisor.transport.mqtt.connection import Connection, Outgoing
from advisor.transport.mqtt.events import Event, Message

_MAX_FIELDS = 2000  # of one payload
_MAX_NODES = 1000
_NOT_VALUES = (*payload.TIMESTAMP_NAMES, "quality")
_OTHER_TIMESTAMPS = ("time", "t", "Timestamp", "Time")


async def browse_broker(
    config: MqttSourceConfig, topic: str, seconds: float, words: Sequence[str], limit: int
) -> Findings:
    """The numbers heard on `topic` that have every word in their topic, field or metric."""
    if fault := topic_fault(topic, wildcards=True):
        raise InputError(f"--topic {fault}")
    loop = asyncio.get_running_loop()
    listener = None
    try:
        async with Connection(config, [topic], limited=False) as connection:
            listener = _Listener(words, limit, connection.publish if config.rebirth else None)
            deadline = loop.time() + seconds
            while (left := deadline - loop.time()) > 0:
                await connection.receive(listener.take, left)
    except BrokerError as error:
        if listener is None:
            raise InputError(with_options(str(error))) from None
        listener.remark(f"Listening ended early: {error}. If it is busy, narrow --topic.")
    assert listener is not None
    return listener.findings()


class _Listener:
    def __init__(
        self, words: Sequence[str], limit: int, publish: Callable[[Outgoing], None] | None
    ) -> None:
        self._words = " ".join(words).casefold().split()
        self._limit, self._publish = limit, publish
        self._found: dict[str, Finding] = {}
        self._remarks: dict[str, None] = {}
        self._is_born: dict[SparkplugTopic, bool] = {}  # by the node's command topic

    def take(self, event: Event) -> None:
        if not isinstance(event, Message):
            self.remark(f"Something was left out: {event.fault}.")
        elif (topic := SparkplugTopic.parse(event.topic)) is not None:
            with suppress(PayloadError):
                self._keep(_metrics(topic, event))
            self._note_node(topic)
        elif not event.topic.startswith(f"{SPARKPLUG}/") and not topic_fault(event.topic):
            with suppress(PayloadError):
                self._keep(_numbers(event))

    def remark(self, text: str) -> None:
        self._remarks[text] = None

    def findings(self) -> Findings:
        if not all(self._is_born.values()):
            fix = "" if self._publish else " Add --rebirth to ask for them."
            self.remark(f"Some Sparkplug nodes sent no birth, so metrics are missing.{fix}")
        if not self._found:
            self.remark("A topic shows only if it is retained or published during --wait.")
        return Findings(sorted(self._found.values(), key=lambda f: f.name), list(self._remarks))

    def _keep(self, findings: Iterator[Finding]) -> None:
        for finding in findings:
            if not all(word in finding.name.casefold() for word in self._words):
                continue
            if (known := self._found.get(finding.name)) or len(self._found) < self._limit:
                # Only a birth declares a unit.
                unit = finding.unit or (known.unit if known else None)
                self._found[finding.name] = finding._replace(unit=unit)
            else:
                self.remark("There is more; add words to narrow the search, or raise --limit.")

    def _note_node(self, topic: SparkplugTopic) -> None:
        commands = SparkplugTopic(topic.group, "NCMD", topic.node)
        is_new = commands not in self._is_born
        if topic.kind == "NDEATH" or (is_new and len(self._is_born) >= _MAX_NODES):
            return
        if topic.kind == "NBIRTH":
            self._is_born[commands] = True
        elif is_new:
            self._is_born[commands] = False
            if self._publish is not None:
                self._publish(Outgoing(str(commands), rebirth_request(time.time())))


def _metrics(topic: SparkplugTopic, message: Message) -> Iterator[Finding]:
    data_topic = str(topic._replace(kind="DDATA" if topic.device else "NDATA"))
    for metric in decode_payload(message.payload).metrics:
        is_protocol = metric.name.startswith(("bdSeq", "Node Control/", "Device Control/"))
        if metric.name and not is_protocol and (metric.fault or _is_number(metric.value())):
            address = {"topic": data_topic, "metric": metric.name}
            note = metric.fault or brief(metric.value())
            yield Finding(f"{data_topic} {metric.name}", address, note, metric.unit)


def _numbers(message: Message) -> Iterator[Finding]:
    document = payload.decode(message.payload)
    retained = "retained: " * message.retained
    if _is_number(document):
        yield Finding(message.topic, {"topic": message.topic}, retained + brief(document))
    for _, (path, holder, value) in zip(range(_MAX_FIELDS), _leaves(document), strict=False):
        # Two keys can spell the same path, as {"a.b": 1, "a": {"b": 2}} does.
        if not (_is_number(value) and path and payload.find(document, path) is value):
            continue
        address = {"topic": message.topic, "field": path}
        beside = holder if isinstance(holder, dict) else {}
        for name in _OTHER_TIMESTAMPS:
            if payload.to_stamp(beside.get(name)) is not None and "." not in path:
                address["timestamp"] = name
        if address.get("timestamp") != path:
            unit = beside.get("unit") if path.rpartition(".")[2] == "value" else None
            name, note = f"{message.topic} {path}", retained + brief(value)
            yield Finding(name, address, note, unit[:40] if isinstance(unit, str) else None)


def _leaves(holder: object, prefix: str = "") -> Iterator[tuple[str, object, object]]:
    """Each dotted path that ends in a value, with what holds the value, and the value."""
    if not isinstance(holder, dict | list) or len(prefix) > 500:
        return
    for key, item in holder.items() if isinstance(holder, dict) else enumerate(holder):
        if isinstance(item, dict | list):
            yield from _leaves(item, f"{prefix}{key}.")
        elif key not in _NOT_VALUES and len(str(key)) <= 500:
            yield f"{prefix}{key}", holder, item


def _is_number(value: object) -> bool:
    try:
        payload.to_number(value, is_flag=True)
    except PayloadError:
        return False
    return True
