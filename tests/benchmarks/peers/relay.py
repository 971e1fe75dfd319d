"""The yardstick: asyncua takes the plant's values and serves values, with nothing in between."""

from asyncua import Client, ua

from tests.benchmarks import fleet
from tests.benchmarks.peers import scada
from tests.benchmarks.peers.opcua import open_server, write
from tests.benchmarks.peers.process import every


class _Latest:
    def __init__(self):
        self.values, self.count = {}, 0

    def datachange_notification(self, node, value, _data):
        self.values[node.nodeid] = value
        self.count += 1


async def serve(record, count, plc_port, port, changes):
    """Of the advisor's variables, `changes` take a tag's latest value each second."""
    tables = fleet.tables(count)
    server, nodes = await open_server(port, scada.NAMESPACE, dict.fromkeys(tables, scada.PATHS))
    # A new subscriber holds up the loop for longer than the client's watchdog allows by default.
    client = Client(f"opc.tcp://127.0.0.1:{plc_port}", timeout=60, watchdog_intervall=60)
    latest = _Latest()
    await client.connect()
    index = await client.get_namespace_index(fleet.NAMESPACE)
    tags = [
        client.get_node(ua.NodeId(f"{name}.{signal}", index))
        for name, table in tables.items()
        for signal in table["tags"]
    ]
    subscription = await client.create_subscription(100, latest)
    await subscription.subscribe_data_change(tags)
    outputs = [node for column in zip(*nodes.values(), strict=True) for node in column][:changes]

    async def keep_relaying():
        second = 0
        async for _ in every(1.0):
            second += 1  # added to each value, so that a late tag does not spare a write
            values = list(latest.values.values())
            relayed = [values[n % len(values)] + second for n in range(changes)]
            await write(server, outputs, relayed)
            record["readings"].append(latest.count)
            latest.count = 0

    return keep_relaying
