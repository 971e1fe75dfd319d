"""The simulated plant's PLC: an OPC UA server with its instruments and its controls."""

import math
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from datetime import UTC, datetime

from asyncua import Node, Server, ua

from advisor.config.fields import Address
from advisor.config.signals import Signal
from advisor.errors import InputError
from advisor.simulator.designs import UNITS
from advisor.simulator.site import Site
from advisor.simulator.wiring import NAMESPACE, SIGNALS, in_tag_units, node_name
from advisor.transport.listening import why_not_listening

_SET_POINT = "speed_setpoint"


class Plc:
    """Clients may write a filter's speed set point and its upsets, and nothing else."""

    address: Address  # with the port that was taken, once listening

    def __init__(self, site: Site) -> None:
        self._site = site
        self._server = Server()
        self._meters: dict[tuple[str, Signal], ua.NodeId] = {}
        self._controls: dict[tuple[str, str], ua.NodeId] = {}
        self._shown: dict[tuple[str, str], object] = {}  # a control that differs has been written

    @asynccontextmanager
    async def serving(self, listen: Address, without: Collection[Signal]) -> AsyncIterator[None]:
        """Listen, with a variable for every signal that is not served elsewhere."""
        server = self._server
        await server.init()
        server.set_server_name("filter-advisor simulator")
        server.set_endpoint(f"opc.tcp://{listen}")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        server.allow_remote_admin(False)
        index = await server.register_namespace(NAMESPACE)
        for name in SIGNALS:
            folder = await server.nodes.objects.add_object(ua.NodeId(name, index), name)
            await self._add_filter(folder, name, without)
        await self.show()
        try:
            await server.start()
        except OSError as error:
            raise InputError(
                f"the simulated PLC cannot listen on {listen}: {why_not_listening(error)}; "
                "choose another address with --opcua"
            ) from None
        self.address = listen._replace(port=server.bserver.port)
        try:
            yield
        finally:
            await server.stop()

    def obey(self) -> None:
        """Carry out what clients have written since `show`."""
        for (name, key), node in self._controls.items():
            written = self._server.read_attribute_value(node).Value
            value = written.Value if written else None
            if value != self._shown[name, key]:
                self._shown[name, key] = None  # so that `show` puts right what is refused
                if key != _SET_POINT and isinstance(value, bool):
                    self._site.set_upset(name, key, value)
                elif key == _SET_POINT and isinstance(value, float) and math.isfinite(value):
                    self._site.set_speed(name, value / 60)

    async def show(self) -> None:
        """Bring every variable up to date."""
        for name in SIGNALS:
            for key, state in self._control_states(name).items():
                if state != self._shown.get((name, key)):
                    self._shown[name, key] = state
                    await self._write(self._controls[name, key], state)
        for (name, signal), node in self._meters.items():
            value = self._site.filters[name].measure(signal)
            await self._write(node, None if value is None else in_tag_units(signal, value))

    def _control_states(self, name: str) -> dict[str, float | bool]:
        upsets = {upset.key: upset.active for upset in self._site.upsets(name)}
        return {_SET_POINT: round(60 * self._site.filters[name].set_point, 6), **upsets}

    async def _add_filter(self, folder: Node, name: str, without: Collection[Signal]) -> None:
        async def add(key: str, value: float | bool, description: str) -> Node:
            index, label = folder.nodeid.NamespaceIndex, node_name(key)
            node = await folder.add_variable(
                ua.NodeId(f"{name}.{label}", index), ua.QualifiedName(label, index), value
            )
            text = ua.DataValue(ua.Variant(ua.LocalizedText(description)))
            await node.write_attribute(ua.AttributeIds.Description, text)
            return node

        for signal in SIGNALS[name]:
            if signal not in without:
                node = await add(signal, 0.0, f"Simulated {signal.label} [{UNITS[signal]}]")
                self._meters[name, signal] = node.nodeid
        descriptions = {upset.key: upset.description for upset in self._site.upsets(name)}
        for key, state in self._control_states(name).items():
            node = await add(key, state, descriptions.get(key, "Write a speed here [rpm]"))
            await node.set_writable()
            self._controls[name, key] = node.nodeid

    async def _write(self, node: ua.NodeId, value: float | bool | None) -> None:
        status = ua.StatusCodes.BadSensorFailure if value is None else ua.StatusCodes.Good
        now = datetime.now(UTC)
        data = ua.DataValue(
            ua.Variant(value), ua.StatusCode(status), SourceTimestamp=now, ServerTimestamp=now
        )
        await self._server.write_attribute_value(node, data)
