"""One session with a server, from opening the socket to closing it.

asyncua's own `connect` starts a watchdog, a publish loop and a reconnect loop that each hide
failures, so the session is opened step by step and every request is sent from here.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from asyncua import Client, ua
from asyncua.ua.ua_binary import struct_from_binary

from advisor.config.opcua_source import OpcuaSourceConfig
from advisor.sources.opcua.faults import LinkError, certificate_refused, status_name
from advisor.sources.opcua.security import secure
from advisor.transport.certificates import PRODUCT_NAME, PRODUCT_URI, application_uri

T = TypeVar("T")

ANSWER_SECONDS = 4.0  # 1 s would drop a slow PLC
MAX_MESSAGE_BYTES = 16 * 2**20
_HANDSHAKE_SECONDS = 15.0  # a small PLC takes seconds over RSA
_GOODBYE_SECONDS = 1.0
_SESSION_MS = 30_000  # abandoned sessions must not exhaust a PLC that has five
_ITEMS_PER_CALL = 100  # what an S7-1200 or a WAGO takes
_TOO_MUCH_AT_ONCE = {"BadTooManyOperations", "BadRequestTooLarge", "BadResponseTooLarge"}
_CACHE_MS = 2000  # lets a gateway answer a read without asking its device


class Link:
    """An open session."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._protocol = client.uaclient.protocol
        self._items_per_call = _ITEMS_PER_CALL

    async def call(self, request: Any, answer: type, within: float = ANSWER_SECONDS) -> Any:
        """The checked response to a request, in at most `within` seconds."""
        response = struct_from_binary(answer, await self._protocol.send_request(request, within))
        response.ResponseHeader.ServiceResult.check()
        return response

    async def in_chunks(
        self, items: Sequence[T], service: Callable[[list[T]], Awaitable[list[Any]]]
    ) -> list[Any]:
        """One result for each item, from calls as large as the server turns out to take."""
        results: list[Any] = []
        while chunk := list(items[len(results) : len(results) + self._items_per_call]):
            try:
                answers = await service(chunk)
            except ua.UaStatusCodeError as error:
                if status_name(error) not in _TOO_MUCH_AT_ONCE or len(chunk) == 1:
                    raise
                self._items_per_call = len(chunk) // 2
                continue
            if len(answers or ()) != len(chunk):
                raise LinkError("the server answers for other items than it was asked about")
            results += answers
        return results

    async def read(
        self, nodes: Sequence[ua.NodeId], attribute: int = ua.AttributeIds.Value
    ) -> list[ua.DataValue]:
        """One attribute of each node."""

        async def read_chunk(chunk: list[ua.NodeId]) -> Any:
            request = ua.ReadRequest()
            request.Parameters.MaxAge = _CACHE_MS
            request.Parameters.NodesToRead = [ua.ReadValueId(node, attribute) for node in chunk]
            return (await self.call(request, ua.ReadResponse)).Results

        return await self.in_chunks(nodes, read_chunk)

    async def namespaces(self) -> list[str]:
        """The server's namespace URIs by index, provided that it says that it is running."""
        ids = (ua.ObjectIds.Server_ServerStatus_State, ua.ObjectIds.Server_NamespaceArray)
        state, uris = await self.read([ua.NodeId(number) for number in ids])
        if state.Value.Value:  # 0 is Running
            name = ua.ServerState(state.Value.Value).name
            raise LinkError(f"the server is not running: its state is {name}")
        return list(uris.Value.Value or ())

    async def keep_renewing(self) -> None:
        """Renew the channel's keys before they lapse, until cancelled."""
        while True:
            await asyncio.sleep(max(1.0, 0.5 * self._client.secure_channel_timeout / 1000))
            await self._client.open_secure_channel(renew=True)
            self._client.uaclient.revolve_security_token()


@asynccontextmanager
async def connect(config: OpcuaSourceConfig, state_dir: Path) -> AsyncIterator[Link]:
    """A new session, which leaves no socket behind however it ends."""
    async with _socket(_client(config.url, ANSWER_SECONDS)) as scout:
        await scout.open_secure_channel()
        endpoints = await scout.get_endpoints()
        await scout.close_secure_channel()
    client = _client(config.url, ANSWER_SECONDS if config.mode == "none" else _HANDSHAKE_SECONDS)
    certificate = await asyncio.to_thread(secure, client, endpoints, config, state_dir)
    async with _socket(client):
        try:
            await _open_session(client, certificate)
            await client.activate_session(
                config.username, client._password, client.user_certificate
            )
            yield Link(client)
        finally:
            with suppress(Exception):  # a courtesy that a dead link cannot receive
                async with asyncio.timeout(_GOODBYE_SECONDS):
                    await client.uaclient.close_session(True)
                    await client.close_secure_channel()


def _client(url: str, patience: float) -> Client:
    client = Client(url, timeout=patience)
    client.name = client.description = PRODUCT_NAME
    client.product_uri, client.application_uri = PRODUCT_URI, application_uri()
    client.session_timeout = _SESSION_MS
    client.max_messagesize = MAX_MESSAGE_BYTES
    return client


@asynccontextmanager
async def _socket(client: Client) -> AsyncIterator[Client]:
    await client.connect_socket()
    protocol = client.uaclient.protocol
    try:
        await client.send_hello()
        # asyncua would otherwise accept as much as the server says that it may send.
        protocol._connection._limits.max_message_size = MAX_MESSAGE_BYTES
        yield client
    finally:
        if protocol.transport is not None:
            protocol.transport.abort()  # `close` would wait for a frozen server to read


async def _open_session(client: Client, certificate: Path | None) -> None:
    try:
        await client.open_secure_channel()
        await client.create_session()
    except (ConnectionError, AssertionError, ua.UaStatusCodeError) as error:
        status = status_name(error)
        # Some servers just hang up on a stranger, and asyncua asserts that no channel is refused.
        if certificate and (not status or status.startswith(("BadCertificate", "BadSecurity"))):
            raise certificate_refused(certificate, status) from None
        raise
