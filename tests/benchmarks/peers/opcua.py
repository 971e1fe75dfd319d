"""asyncua as its manual uses it, for the plant and the relay."""

from datetime import UTC, datetime

from asyncua import Server, ua


async def open_server(port, namespace, paths):
    """A listening server with a number at each path of each filter, and their ids by filter."""
    server = Server()
    await server.init()
    server.set_endpoint(f"opc.tcp://127.0.0.1:{port}")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    index, nodes = await server.register_namespace(namespace), {}
    for name, own in paths.items():
        folder = await server.nodes.objects.add_object(ua.NodeId(name, index), name)
        nodes[name] = [ua.NodeId(f"{name}.{path}", index) for path in own]
        for node, path in zip(nodes[name], own, strict=True):
            await folder.add_variable(node, path, 0.0)
    await server.start()
    return server, nodes


async def write(server, nodes, values):
    now = datetime.now(UTC)
    for node, value in zip(nodes, values, strict=True):
        variant = ua.Variant(value, ua.VariantType.Double)
        data = ua.DataValue(variant, SourceTimestamp=now, ServerTimestamp=now)
        await server.write_attribute_value(node, data)
