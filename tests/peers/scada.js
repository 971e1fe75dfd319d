// A SCADA client. See Scada in opcua.py.
const path = require("node:path");
const serve = require("./commands");
const ua = require("node-opcua");
const { generateAddressSpace } = require("node-opcua-address-space/nodeJS");

const NAMESPACE = "urn:filter-advisor";
const EVENT_FIELDS = ["SourceName", "Message", "Severity", "2:Alarm", "2:State", "2:Action"];
let pki, client, session, subscription, index;
let heard = {};

const nodeId = (name) => (/^(ns|i)=/.test(name) ? name : `ns=${index};s=${name}`);
const plain = (value) => (value instanceof ua.LocalizedText ? value.text : value);
const shown = (data) => ({
  value: plain(data.value.value),
  type: ua.DataType[data.value.dataType],
  status: data.statusCode.name,
  time: data.sourceTimestamp ? data.sourceTimestamp.getTime() / 1000 : null,
});

async function monitor(name, attributeId, filter, key, show) {
  subscription ??= await session.createSubscription2({
    requestedPublishingInterval: 50, requestedMaxKeepAliveCount: 20,
    requestedLifetimeCount: 6000, publishingEnabled: true,
  });
  const item = ua.ClientMonitoredItem.create(
    subscription, { nodeId: nodeId(name), attributeId },
    { samplingInterval: 0, queueSize: 100, filter }, ua.TimestampsToReturn.Both,
  );
  const log = (heard[key] = []);
  item.on("changed", (data) => log.push(show(data)));
  await new Promise((resolve, reject) => {
    item.on("initialized", resolve).on("err", (message) => reject(new Error(message)));
  });
}

async function disconnect() {
  await client?.disconnect();
  client = session = subscription = undefined;
}

function describe(node) {
  const property = (name) => node.getPropertyByName(name)?.readValue().value.value;
  return {
    definition: node.typeDefinitionObj.browseName.name,
    unit: property("EngineeringUnits"),
    range: property("EURange"),
  };
}

serve({
  async start({ folder }) {
    pki = new ua.OPCUACertificateManager({
      rootFolder: path.join(folder, "application"),
      automaticallyAcceptUnknownCertificate: true,
      disableFileWatchers: true,
    });
    await pki.initialize();
  },
  async connect({ url, policy, mode, username, password }) {
    await disconnect();
    heard = {};
    client = ua.OPCUAClient.create({
      clientCertificateManager: pki,
      endpointMustExist: false,
      connectionStrategy: { maxRetry: 0 },
      securityPolicy: ua.SecurityPolicy[policy ?? "None"],
      securityMode: ua.MessageSecurityMode[mode ?? (policy ? "SignAndEncrypt" : "None")],
    });
    await client.connect(url);
    const login = { type: ua.UserTokenType.UserName, userName: username, password };
    session = await client.createSession(username ? login : undefined);
    index = (await session.readNamespaceArray()).indexOf(NAMESPACE);
  },
  disconnect,
  certificate: () => client.getCertificate().toString("hex"),
  async read({ names, attribute }) {
    const attributeId = ua.AttributeIds[attribute];
    return (await session.read(names.map((name) => ({ nodeId: nodeId(name), attributeId })))).map(shown);
  },
  async write({ name, value }) {
    const dataType = typeof value === "boolean" ? ua.DataType.Boolean : ua.DataType.Double;
    const wish = { nodeId: nodeId(name), attributeId: ua.AttributeIds.Value };
    return (await session.write({ ...wish, value: { value: { dataType, value } } })).name;
  },
  async browse({ name }) {
    const { references } = await session.browse({
      nodeId: nodeId(name), referenceTypeId: "HierarchicalReferences",
      includeSubtypes: true, browseDirection: ua.BrowseDirection.Forward, resultMask: 63,
    });
    return Object.fromEntries(references.map((r) => [r.browseName.name, r.typeDefinition.value]));
  },
  analog: ({ name }) => ua.readUAAnalogItem(session, nodeId(name)),
  subscribe({ name, key, deadband, percent }) {
    const filter = deadband == null ? null : new ua.DataChangeFilter({
      trigger: ua.DataChangeTrigger.StatusValue,
      deadbandType: percent ? ua.DeadbandType.Percent : ua.DeadbandType.Absolute,
      deadbandValue: deadband,
    });
    return monitor(name, ua.AttributeIds.Value, filter, key, shown);
  },
  subscribe_events({ name, key }) {
    const show = (fields) => Object.fromEntries(
      EVENT_FIELDS.map((field, i) => [field.replace("2:", ""), plain(fields[i].value)]),
    );
    const filter = ua.constructEventFilter(EVENT_FIELDS);
    return monitor(name, ua.AttributeIds.EventNotifier, filter, key, show);
  },
  heard: ({ key }) => heard[key],
  async import_nodeset({ file, names }) {
    const space = ua.AddressSpace.create();
    await generateAddressSpace(space, [ua.nodesets.standard, file]);
    const namespace = space.getNamespace(NAMESPACE);
    const found = names.map((name) => describe(namespace.findNode(`ns=${namespace.index};s=${name}`)));
    const made = namespace.findObjectType("FilterType").instantiate({ browseName: "Made" });
    const members = made.getComponents().map((member) => member.browseName.name);
    space.dispose();
    return { found, members };
  },
});
