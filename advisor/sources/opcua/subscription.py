"""One subscription to a set of nodes, and the checks that it still tells the truth."""

import asyncio
import itertools
import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from asyncua import ua

from advisor.sources.opcua.faults import LinkError, status_name
from advisor.sources.opcua.link import ANSWER_SECONDS, Link
from advisor.sources.opcua.points import Point, describe_status

log = logging.getLogger(__name__)

_PUBLISH_MS = 100.0
_KEEP_ALIVE_MS = 1000.0
_LIFETIME_MS = 30_000.0
_WATCHDOG_SECONDS = 1.0
_AUDIT_SECONDS = 2.5
_LEAST_PUBLISH_SECONDS = 0.02  # whatever the server does, it cannot flood the loop
_LAST_SEQUENCE_NUMBER = 0xFFFFFFFF
_NODE_GONE = (ua.StatusCodes.BadNodeIdUnknown, ua.StatusCodes.BadNodeIdInvalid)


@dataclass(slots=True)
class _Item:
    """A point as the server monitors it."""

    point: Point
    node: ua.NodeId
    handle: int
    server_id: int | None = None
    last: ua.DataValue | None = None
    heard: bool = True  # since the last audit


class Subscription:
    """Feeds its points until the link fails. `run` then raises, and it is not used again."""

    def __init__(self, link: Link, points: Sequence[Point]) -> None:
        self._link = link
        self._points = points
        self._namespaces: list[str] = []
        self._id = 0
        self._keep_alive_seconds = 0.0
        self._items: dict[int, _Item] = {}
        self._handles = itertools.count(1)

    async def open(self) -> None:
        """Create the subscription, as yet with no items."""
        self._namespaces = await self._link.namespaces()
        create = ua.CreateSubscriptionRequest()
        _set_pace(create.Parameters, _PUBLISH_MS)
        granted = (await self._link.call(create, ua.CreateSubscriptionResponse)).Parameters
        self._id = granted.SubscriptionId
        if granted.RevisedPublishingInterval > _PUBLISH_MS:
            # Keep-alives are counted in intervals, so a slower server needs a lower count.
            modify = ua.ModifySubscriptionRequest()
            modify.Parameters.SubscriptionId = self._id
            _set_pace(modify.Parameters, granted.RevisedPublishingInterval)
            with suppress(ua.UaStatusCodeError):
                granted = (await self._link.call(modify, ua.ModifySubscriptionResponse)).Parameters
        count = granted.RevisedMaxKeepAliveCount
        self._keep_alive_seconds = granted.RevisedPublishingInterval * count / 1000

    async def run(self) -> None:
        """Never returns."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._listen())
            tasks.create_task(self._watch_server())
            tasks.create_task(self._maintain_items())
            tasks.create_task(self._link.keep_renewing())

    async def _listen(self) -> None:
        request, expected = ua.PublishRequest(), None
        while True:
            response = await self._link.call(
                request, ua.PublishResponse, self._keep_alive_seconds + ANSWER_SECONDS
            )
            message, request = response.Parameters.NotificationMessage, ua.PublishRequest()
            if any(isinstance(n, ua.StatusChangeNotification) for n in message.NotificationData):
                raise LinkError("the server deleted the subscription")
            if message.NotificationData:
                # Only changes are sent, so one lost message could leave a value wrong for good.
                if expected not in (None, message.SequenceNumber):
                    raise LinkError("a message from the server was lost")
                expected = message.SequenceNumber % _LAST_SEQUENCE_NUMBER + 1
                receipt = ua.SubscriptionAcknowledgement(self._id, message.SequenceNumber)
                request.Parameters.SubscriptionAcknowledgements = [receipt]
            for notification in message.NotificationData:
                self._take(notification.MonitoredItems or ())
            await asyncio.sleep(_LEAST_PUBLISH_SECONDS)

    def _take(self, changes: Sequence[ua.MonitoredItemNotification]) -> None:
        for change in changes:
            if item := self._items.get(change.ClientHandle):
                item.last, item.heard = change.Value, True
                item.point.take(change.Value)

    async def _watch_server(self) -> None:
        while True:
            await asyncio.sleep(_WATCHDOG_SECONDS)
            namespaces = await self._link.namespaces()
            if namespaces[: len(self._namespaces)] != self._namespaces:
                raise LinkError("the server renumbered its namespaces")
            self._namespaces = namespaces

    async def _maintain_items(self) -> None:
        while True:
            monitored = {item.point for item in self._items.values()}
            await self._monitor([point for point in self._points if point not in monitored])
            await asyncio.sleep(_AUDIT_SECONDS)
            with suppress(TimeoutError):  # one slow device behind a gateway is not a dead link
                await self._forget(await self._misleading_items())

    async def _misleading_items(self) -> list[_Item]:
        """The quiet items that a read contradicts: some servers delete a node without a word."""
        quiet = []
        for item in self._items.values():
            if item.last is None:
                item.point.fail("the server has sent no value for it")
            elif not item.heard and (_status(item.last).is_good() or _is_gone(item.last)):
                quiet.append(item)
            item.heard = False
        answers = await self._link.read([item.node for item in quiet])
        misleading = []
        for item, present in zip(quiet, answers, strict=True):
            if not item.heard and _content(present) != _content(item.last):
                misleading.append(item)
                if not _status(present).is_good():
                    item.point.take(present)
        return misleading

    async def _forget(self, items: list[_Item]) -> None:
        async def delete(chunk: list[_Item]) -> Any:
            request = ua.DeleteMonitoredItemsRequest()
            request.Parameters.SubscriptionId = self._id
            request.Parameters.MonitoredItemIds = [item.server_id for item in chunk]
            return (await self._link.call(request, ua.DeleteMonitoredItemsResponse)).Results

        for item in items:
            del self._items[item.handle]
        await self._link.in_chunks(items, delete)

    async def _monitor(self, points: list[Point]) -> None:
        items = [_Item(p, node, next(self._handles)) for p in points if (node := self._locate(p))]
        # Before the call, because a first value can overtake its answer.
        self._items.update((item.handle, item) for item in items)
        results = await self._link.in_chunks(items, self._create_items)
        for item, result in zip(items, results, strict=True):
            point, index = item.point, item.node.NamespaceIndex
            if not result.StatusCode.is_good():
                del self._items[item.handle]
                point.fail(describe_status(result.StatusCode, point.address))
                continue
            item.server_id = result.MonitoredItemId
            if 1 < index < len(self._namespaces):  # the standard fixes 0 and 1
                point.namespace = self._namespaces[index]
            if point.address.namespace not in (index, point.namespace):
                moved = point.address._replace(namespace=point.namespace)
                log.warning(
                    "%s is now in namespace %d; write it as %s", point.address, index, moved
                )

    def _locate(self, point: Point) -> ua.NodeId | None:
        if isinstance(point.namespace, int):
            return ua.NodeId(point.address.identifier, point.namespace)
        if point.namespace in self._namespaces:
            return ua.NodeId(point.address.identifier, self._namespaces.index(point.namespace))
        point.fail(f"the server has no namespace {point.namespace}")
        return None

    async def _create_items(self, items: list[_Item]) -> Any:
        request = ua.CreateMonitoredItemsRequest()
        request.Parameters.SubscriptionId = self._id
        request.Parameters.TimestampsToReturn = ua.TimestampsToReturn.Source
        request.Parameters.ItemsToCreate = [_item_request(item) for item in items]
        try:
            return (await self._link.call(request, ua.CreateMonitoredItemsResponse)).Results
        except ua.UaStatusCodeError as error:
            if status_name(error) != "BadTooManyMonitoredItems":
                raise
            return [ua.MonitoredItemCreateResult(ua.StatusCode(error.code))] * len(items)


def _set_pace(parameters: Any, interval_ms: float) -> None:
    parameters.RequestedPublishingInterval = interval_ms
    parameters.RequestedMaxKeepAliveCount = max(1, int(_KEEP_ALIVE_MS / interval_ms))
    parameters.RequestedLifetimeCount = max(3, int(_LIFETIME_MS / interval_ms))


def _item_request(item: _Item) -> ua.MonitoredItemCreateRequest:
    wishes = ua.MonitoringParameters(item.handle, _PUBLISH_MS, QueueSize=1, DiscardOldest=True)
    if item.point.ages:  # the same value written again is an update too
        wishes.Filter = ua.DataChangeFilter(ua.DataChangeTrigger.StatusValueTimestamp)
    target = ua.ReadValueId(item.node, ua.AttributeIds.Value)
    return ua.MonitoredItemCreateRequest(target, ua.MonitoringMode.Reporting, wishes)


def _status(data: ua.DataValue) -> ua.StatusCode:
    return data.StatusCode or ua.StatusCode()


def _is_gone(data: ua.DataValue) -> bool:
    return _status(data).value in _NODE_GONE


def _content(data: ua.DataValue) -> str | None:
    """A good value in a form under which NaN equals itself."""
    return repr(data.Value.Value) if _status(data).is_good() else None
