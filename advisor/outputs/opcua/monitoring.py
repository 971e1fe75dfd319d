"""Monitored items whose deadbands work (OPC 10000-4, section 7.22.2).

asyncua measures a change from the previous value and not from the last one reported, so that its
subscribers miss every slow ramp. It also lets a deadband swallow a change of status.
"""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.server.address_space import AttributeValue
from asyncua.server.monitored_item_service import MonitoredItemService
from asyncua.ua.uaprotocol_auto import DataChangeFilter  # the class that requests decode to

_Status, _Trigger = ua.StatusCodes, ua.DataChangeTrigger


@dataclass(slots=True)
class _Watch:
    """One client's interest in one attribute."""

    target: ua.ReadValueId
    attribute: AttributeValue
    mode: ua.MonitoringMode
    enqueue: Callable[[int, ua.MonitoredItemNotification, int], Awaitable[None]]
    id: int
    client_handle: int = 0
    queue_size: int = 1
    trigger: ua.DataChangeTrigger = _Trigger.StatusValue
    deadband: float = 0.0
    reported: ua.DataValue | None = None

    async def __call__(self, _handle: object, data: ua.DataValue, _error: object = None) -> None:
        if self.mode == ua.MonitoringMode.Reporting and self._is_news(data):
            self.reported = data
            notification = ua.MonitoredItemNotification(self.client_handle, data)
            await self.enqueue(self.id, notification, self.queue_size)

    def _is_news(self, data: ua.DataValue) -> bool:
        last = self.reported
        if last is None or last.StatusCode != data.StatusCode:
            return True
        if self.trigger == _Trigger.Status:
            return False
        old, new = last.Value.Value, data.Value.Value
        if self.deadband and isinstance(new, int | float) and isinstance(old, int | float):
            return abs(new - old) > self.deadband
        restamped = last.SourceTimestamp != data.SourceTimestamp
        return bool(old != new or (restamped and self.trigger == _Trigger.StatusValueTimestamp))


class MonitoredItems(MonitoredItemService):  # type: ignore[misc]
    """One subscription's items. Those that ask for events are left to asyncua."""

    def __init__(self, subscription: Any, has_room: Callable[[], bool]) -> None:
        super().__init__(subscription, subscription.monitored_item_srv.aspace)
        self._has_room = has_room
        self._watches: dict[int, _Watch] = {}

    def count(self) -> int:
        """How many items there are."""
        return len(self._watches) + len(self._monitored_items)

    async def create_monitored_items(self, params: Any) -> list[ua.MonitoredItemCreateResult]:
        results = []
        for request in params.ItemsToCreate:
            try:
                results.append(await self._create(request))
            except ServiceError as refusal:
                results.append(ua.MonitoredItemCreateResult(ua.StatusCode(refusal.code)))
        return results

    async def _create(self, request: ua.MonitoredItemCreateRequest) -> Any:
        target, wishes = request.ItemToMonitor, request.RequestedParameters
        if not self._has_room():
            raise ServiceError(_Status.BadTooManyMonitoredItems)
        if (node := self.aspace.get(target.NodeId)) is None:
            raise ServiceError(_Status.BadNodeIdUnknown)
        if (attribute := node.attributes.get(target.AttributeId)) is None:
            raise ServiceError(_Status.BadAttributeIdInvalid)
        if target.AttributeId == ua.AttributeIds.EventNotifier:
            if not isinstance(wishes.Filter, ua.EventFilter):
                raise ServiceError(_Status.BadEventFilterInvalid)
            return self._create_events_monitored_item(request)
        self._monitored_item_counter += 1
        number, enqueue = self._monitored_item_counter, self.isub.enqueue_datachange_event
        watch = _Watch(target, attribute, request.MonitoringMode, enqueue, number)
        self._adjust(watch, wishes)
        self._watches[number] = attribute.datachange_callbacks[id(watch)] = watch
        await watch(None, attribute.value)
        interval = self.isub.data.RevisedPublishingInterval
        return ua.MonitoredItemCreateResult(ua.StatusCode(), number, interval, watch.queue_size)

    def _adjust(self, watch: _Watch, wishes: ua.MonitoringParameters) -> None:
        rule = wishes.Filter or DataChangeFilter(_Trigger.StatusValue)
        if not isinstance(rule, DataChangeFilter):
            raise ServiceError(_Status.BadMonitoredItemFilterUnsupported)
        watch.deadband, watch.trigger = self._deadband(watch.target, rule), rule.Trigger
        watch.client_handle = wishes.ClientHandle
        watch.queue_size = min(max(wishes.QueueSize, 1), self.isub.max_queue_size)

    def _deadband(self, target: ua.ReadValueId, rule: DataChangeFilter) -> float:
        """The deadband in the variable's own unit.

        SCADA clients set one for a whole group, so where it cannot apply, every change is
        reported. A refusal would lose them AdviceValid.
        """
        if rule.DeadbandType == ua.DeadbandType.None_:
            return 0.0
        is_percent = rule.DeadbandType == ua.DeadbandType.Percent
        if not rule.DeadbandValue >= 0 or (is_percent and rule.DeadbandValue > 100):
            raise ServiceError(_Status.BadDeadbandFilterInvalid)
        range_id = ua.NodeId(f"{target.NodeId.Identifier}.EURange", target.NodeId.NamespaceIndex)
        span = self.aspace.read_attribute_value(range_id, ua.AttributeIds.Value).Value.Value
        if span is None:
            return 0.0
        return float(rule.DeadbandValue * ((span.High - span.Low) / 100 if is_percent else 1))

    def _modify_monitored_item(self, params: Any) -> ua.MonitoredItemModifyResult:
        if params.MonitoredItemId in self._monitored_items:
            return super()._modify_monitored_item(params)
        try:
            if (watch := self._watches.get(params.MonitoredItemId)) is None:
                raise ServiceError(_Status.BadMonitoredItemIdInvalid)
            self._adjust(watch, params.RequestedParameters)
        except ServiceError as refusal:
            return ua.MonitoredItemModifyResult(ua.StatusCode(refusal.code))
        interval = self.isub.data.RevisedPublishingInterval
        return ua.MonitoredItemModifyResult(ua.StatusCode(), interval, watch.queue_size)

    async def _set_monitoring_mode(self, mode: ua.MonitoringMode, mid: int) -> ua.StatusCode:
        if (watch := self._watches.get(mid)) is None:
            return await super()._set_monitoring_mode(mode, mid)
        if mode != watch.mode:
            watch.mode, watch.reported = mode, None
            await watch(None, watch.attribute.value)
        return ua.StatusCode()

    def _delete_monitored_items(self, mid: int) -> ua.StatusCode:
        if (watch := self._watches.pop(mid, None)) is None:
            return super()._delete_monitored_items(mid)
        del watch.attribute.datachange_callbacks[id(watch)]
        return ua.StatusCode()

    def delete_all_monitored_items(self) -> None:
        self.delete_monitored_items([*self._watches, *self._monitored_items])
