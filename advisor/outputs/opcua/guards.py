"""asyncua's server, made read-only and bounded.

As it comes, it serves an unencrypted client whatever endpoints it offers, numbers its sessions
and subscriptions so that one client can name another's, and buffers as much as it is sent.
"""

import asyncio
import secrets
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.server.binary_server_asyncio import BinaryServer, OPCUAProtocol
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.server.uaprocessor import UaProcessor

from advisor.outputs.opcua.access import Access
from advisor.outputs.opcua.monitoring import MonitoredItems

MAX_CONNECTIONS = 100
MAX_SESSIONS = 100
MAX_SUBSCRIPTIONS = 500
MAX_MONITORED_ITEMS = 100_000
MAX_QUEUE_SIZE = 100
MAX_REQUEST_BYTES = 4 * 2**20
MAX_UNREAD_BYTES = 16 * 2**20
LEAST_PUBLISH_MS = 50.0
_MAX_CHUNK_BYTES = 65_535
_MAX_UNACKNOWLEDGED = 10
_SLOWEST_PUBLISH_MS = 3_600_000.0


def _requests(*services: str) -> set[ua.NodeId]:
    names = (f"{service}Request_Encoding_DefaultBinary" for service in services)
    return {ua.NodeId(getattr(ua.ObjectIds, name)) for name in names}


_DISCOVERY = _requests("GetEndpoints", "FindServers")
_CHANGES = _requests(
    *("AddNodes", "DeleteNodes", "AddReferences", "DeleteReferences"),
    *("HistoryUpdate", "RegisterServer", "RegisterServer2"),
)


class Core(InternalServer):  # type: ignore[misc]
    """The part of the server that holds the nodes and the sessions."""

    time_task: asyncio.Task[None] | None

    def __init__(self, access: Access) -> None:
        super().__init__(user_manager=access)
        self.access = access
        self.allow_remote_admin = False
        self.max_connections = MAX_CONNECTIONS
        self.max_subscriptions = MAX_SUBSCRIPTIONS
        self.max_monitored_item_queue_size = MAX_QUEUE_SIZE
        self.max_unacked_messages_per_subscription = _MAX_UNACKNOWLEDGED

    def create_session(self, name: str, external: bool = True) -> InternalSession:
        if len(self._external_sessions) >= MAX_SESSIONS:
            self.access.refuse("too_many", f"a session beyond its limit of {MAX_SESSIONS}")
            raise ServiceError(ua.StatusCodes.BadTooManySessions)
        session = _Session(self, self.aspace, self.subscription_service, name)
        session.auth_token, session.external = ua.NodeId(secrets.token_bytes(32)), external
        self.register_external_session(session)
        return session

    def has_room_for_item(self) -> bool:
        """Whether one more item may be monitored."""
        subscriptions = self.subscription_service.subscriptions.values()
        if sum(each.monitored_item_srv.count() for each in subscriptions) < MAX_MONITORED_ITEMS:
            return True
        self.access.refuse("too_many", f"items beyond its limit of {MAX_MONITORED_ITEMS:,}")
        return False

    async def flush(self) -> None:
        """Send subscribers what is waiting for their next interval."""
        for subscription in list(self.subscription_service.subscriptions.values()):
            await subscription.publish_results()

    async def stop(self) -> None:
        if self.time_task is not None:  # asyncua would sit out the rest of its second
            self.time_task.cancel()
            await asyncio.wait([self.time_task])
            self.time_task = None
        for session in list(self._external_sessions.values()):
            await session.close_session()
        service = self.subscription_service
        await service.delete_subscriptions(list(service.subscriptions))
        await super().stop()


class _Session(InternalSession):  # type: ignore[misc]
    async def create_session(self, params: Any, sockname: Any = None) -> Any:
        result = await super().create_session(params, sockname)
        result.MaxRequestMessageSize = MAX_REQUEST_BYTES
        self._start_timeout_watchdog()  # or one that is never activated would be kept for ever
        return result

    async def write(self, params: Any) -> list[ua.StatusCode]:
        self.iserver.access.refuse("write", f"a write from {self.name[0]}; it is read-only")
        return [ua.StatusCode(ua.StatusCodes.BadNotWritable)] * len(params.NodesToWrite)

    async def create_subscription(self, params: Any, callback: Any, request_callback: Any) -> Any:
        service = self.subscription_service
        if len(service.subscriptions) >= MAX_SUBSCRIPTIONS:
            self.iserver.access.refuse("too_many", f"more than {MAX_SUBSCRIPTIONS} subscriptions")
            raise ServiceError(ua.StatusCodes.BadTooManySubscriptions)
        interval = max(LEAST_PUBLISH_MS, params.RequestedPublishingInterval)
        params.RequestedPublishingInterval = min(interval, _SLOWEST_PUBLISH_MS)
        service._sub_id_counter = secrets.randbelow(2**31)
        while service._sub_id_counter + 1 in service.subscriptions:
            service._sub_id_counter += 1
        result = await super().create_subscription(params, callback, request_callback)
        created = service.subscriptions[result.SubscriptionId]
        created.monitored_item_srv = MonitoredItems(created, self.iserver.has_room_for_item)
        return result


class _Processor(UaProcessor):  # type: ignore[misc]
    _admitted: object = None  # the channel's security, once it has passed

    async def process(self, header: Any, body: Any) -> bool:
        """Whether to keep the connection. asyncua would leave a client that errs waiting."""
        if self._connection._incoming_size + header.body_size > MAX_REQUEST_BYTES:
            self.iserver.access.refuse("too_large", f"an oversized request from {self.name[0]}")
            return False
        try:
            return bool(await super().process(header, body))
        except Exception:
            story = f"a message from {self.name[0]} that it cannot read or decrypt"
            self.iserver.access.refuse("malformed", story)
            return False

    async def _process_message(self, typeid: ua.NodeId, *request: Any) -> Any:
        policy = self._connection.security_policy
        if typeid not in _DISCOVERY and policy is not self._admitted:
            self.iserver.access.check_channel(policy, self.name[0])
            self._admitted = policy
        if typeid in _CHANGES:
            self.iserver.access.refuse("write", f"a change from {self.name[0]}; it is read-only")
            raise ServiceError(ua.StatusCodes.BadUserAccessDenied)
        return await super()._process_message(typeid, *request)


class _Connection(OPCUAProtocol):  # type: ignore[misc]
    def connection_made(self, transport: asyncio.Transport) -> None:
        super().connection_made(transport)
        if self.transport is None:
            self.iserver.access.refuse("too_many", f"more than {MAX_CONNECTIONS} connections")
            return
        transport.set_write_buffer_limits(high=MAX_UNREAD_BYTES)
        self.processor = _Processor(self.iserver, transport, self.limits)
        self.processor.set_policies(self.policies)

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        # What is left is the start of a chunk, whose header gives its size.
        declared = int.from_bytes(self._buffer[4:8], "little")
        if max(declared, len(self._buffer)) > _MAX_CHUNK_BYTES:
            self._drop("does not speak OPC UA, or sent a chunk beyond the agreed size")

    def pause_writing(self) -> None:
        self._drop("does not read what it asked for")

    def _drop(self, why: str) -> None:
        self.iserver.access.refuse("too_large", f"{self.peer_name[0]}, which {why}")
        self.transport.abort()


class Listener(BinaryServer):  # type: ignore[misc]
    """The server's socket."""

    def _make_protocol(self) -> OPCUAProtocol:
        return _Connection(
            self.iserver, self._policies, self.clients, self.closing_tasks, self.limits
        )

    @property
    def bound_port(self) -> int:
        """The port, which the system chooses if it was given as 0."""
        return int(self._server.sockets[0].getsockname()[1])

    async def stop(self) -> None:
        self._server.close()
        for connection in self.clients:
            connection.transport.close()
        await asyncio.sleep(0)
        for connection in self.clients:  # one that has stopped reading would never let go
            connection.transport.abort()
        await asyncio.sleep(0)
        await super().stop()
