"""The model's nodes in asyncua's address space.

Its own way of adding nodes takes 8 KB each and time that grows with every sibling. Here the nodes
are put in directly, and whatever is the same for every filter exists once.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cache
from typing import Any

from asyncua import ua
from asyncua.server.address_space import AddressSpace, AttributeValue, NodeData

from advisor.core.outputs import Unit
from advisor.outputs.opcua import model
from advisor.outputs.opcua.model import Id, Node, Span

NAMESPACE_INDEX = 2  # after the standard's and the server's own

_GOOD = ua.StatusCode()
_NOTHING = ua.Variant()
_WAITING = ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadWaitingForInitialData))
_Attribute, _Type = ua.AttributeIds, ua.VariantType


def node_id(node: Id) -> ua.NodeId:
    """A model's id as the server has it."""
    return ua.NodeId(node, 0 if isinstance(node, int) else NAMESPACE_INDEX)


def _fixed(value: object, kind: ua.VariantType) -> AttributeValue:
    return AttributeValue(ua.DataValue(ua.Variant(value, kind)))


class Cell:
    """A variable's value, which reaches its subscribers when it is set."""

    __slots__ = ("_type", "attribute", "shown")

    def __init__(self, data_type: int) -> None:
        self.attribute = AttributeValue(_WAITING)
        self.shown: object = _WAITING.StatusCode
        self._type = _Type(data_type)

    async def show(self, value: object, time: datetime) -> None:
        """Take a value, or a bad status in place of one. Never yields to the event loop."""
        self.shown = value
        if isinstance(value, ua.StatusCode):
            data = ua.DataValue(_NOTHING, value, time, time)
        else:
            data = ua.DataValue(ua.Variant(value, self._type, None, False), _GOOD, time, time)
        self.attribute.value = data
        for handle, notify in self.attribute.datachange_callbacks.items():
            await notify(handle, data)


class Space:
    """Adds and removes the advisor's nodes."""

    def __init__(self, nodes: AddressSpace) -> None:
        self._nodes = nodes
        self._watched: dict[str, Cell] = {}  # of removed nodes, in case they come back
        self._attributes_like = cache(_attributes)
        self._constant = cache(_constant)
        self._to_standard = cache(self._reference)

    def add(self, nodes: Iterable[Node]) -> dict[str, Cell]:
        """Add nodes, parents first, and return the cells of those that take values."""
        cells = {}
        to_parent = cache(self._reference)
        for node in nodes:
            data = NodeData(node_id(node.id))
            data.attributes = self._attributes_like(
                node._replace(id="", parent="", constant=None)
            ) | {_Attribute.NodeId: _fixed(data.nodeid, _Type.NodeId)}
            if node.constant is not None:
                data.attributes[_Attribute.Value] = self._constant(node.constant)
            elif node.data_type is not None:
                watched = self._watched.pop(node.id, None)
                cells[node.id] = watched or Cell(node.data_type)
                data.attributes[_Attribute.Value] = cells[node.id].attribute
            data.references.append(to_parent(node.reference, node.parent, False))
            if node.definition is not None:
                defined_by = ua.ObjectIds.HasTypeDefinition
                data.references.append(self._to_standard(defined_by, node.definition))
            if node.is_declaration:
                rule = ua.ObjectIds.HasModellingRule, ua.ObjectIds.ModellingRule_Mandatory
                data.references.append(self._to_standard(*rule))
            self._nodes[data.nodeid] = data
            siblings = self._nodes[data.references[0].NodeId].references
            siblings.append(_reference_to(data, node.reference, True))
        return cells

    def remove(self, ids: Sequence[str], cells: dict[str, Cell]) -> None:
        """Remove a node and its descendants. Their subscribers resume if they are added again."""
        top = self._nodes[node_id(ids[0])]
        parent = self._nodes[top.references[0].NodeId]
        parent.references = [ref for ref in parent.references if ref.NodeId != top.nodeid]
        for node in ids:
            del self._nodes[node_id(node)]
        candidates = (self._watched | cells).items()
        self._watched = {k: cell for k, cell in candidates if cell.attribute.datachange_callbacks}

    def _reference(self, kind: int, target: Id, forward: bool = True) -> ua.ReferenceDescription:
        return _reference_to(self._nodes[node_id(target)], kind, forward)


_standard_id = cache(node_id)
_HAS_DEFINITION = node_id(ua.ObjectIds.HasTypeDefinition)


def _reference_to(target: NodeData, kind: int, forward: bool) -> ua.ReferenceDescription:
    def attribute(which: int) -> Any:
        return target.attributes[which].value.Value.Value

    definitions = (
        ref.NodeId for ref in target.references if ref.ReferenceTypeId == _HAS_DEFINITION
    )
    return ua.ReferenceDescription(
        _standard_id(kind),
        forward,
        target.nodeid,
        attribute(_Attribute.BrowseName),
        attribute(_Attribute.DisplayName),
        attribute(_Attribute.NodeClass),
        next(definitions, _standard_id(0)),
    )


def _attributes(node: Node) -> dict[int, AttributeValue]:
    is_standard = node.data_type in (ua.ObjectIds.Range, ua.ObjectIds.EUInformation)
    name = ua.QualifiedName(node.name, 0 if is_standard else NAMESPACE_INDEX)
    attributes = {
        _Attribute.NodeClass: _fixed(ua.NodeClass[node.kind], _Type.Int32),
        _Attribute.BrowseName: _fixed(name, _Type.QualifiedName),
        _Attribute.DisplayName: _fixed(ua.LocalizedText(node.name), _Type.LocalizedText),
        _Attribute.Description: _fixed(ua.LocalizedText(node.description), _Type.LocalizedText),
        _Attribute.WriteMask: _fixed(0, _Type.UInt32),
        _Attribute.UserWriteMask: _fixed(0, _Type.UInt32),
    }
    if node.kind == "Object":
        attributes[_Attribute.EventNotifier] = _fixed(int(node.emits_events), _Type.Byte)
    elif node.data_type is None:
        attributes[_Attribute.IsAbstract] = _fixed(False, _Type.Boolean)
    else:
        readable = ua.AccessLevel.CurrentRead.mask
        attributes |= {
            _Attribute.DataType: _fixed(node_id(node.data_type), _Type.NodeId),
            _Attribute.ValueRank: _fixed(ua.ValueRank.Scalar, _Type.Int32),
            _Attribute.ArrayDimensions: _fixed([], _Type.UInt32),
            _Attribute.AccessLevel: _fixed(readable, _Type.Byte),
            _Attribute.UserAccessLevel: _fixed(readable, _Type.Byte),
            _Attribute.MinimumSamplingInterval: _fixed(0.0, _Type.Double),
            _Attribute.Historizing: _fixed(False, _Type.Boolean),
        }
    return attributes


def _constant(constant: Unit | Span) -> AttributeValue:
    if isinstance(constant, Span):
        return _fixed(ua.Range(*constant), _Type.ExtensionObject)
    symbol = ua.LocalizedText(constant.symbol or "1")
    unit = ua.EUInformation(model.UNECE, model.unit_id(constant), symbol, symbol)
    return _fixed(unit, _Type.ExtensionObject)
