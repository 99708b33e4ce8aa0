/** The devices on an adapter's buses. They are on a link of their own, which is never cut. */
const { ObjectDictionary } = require("#lib/canopen/dictionary/dictionary");
const { LocalDevice } = require("#lib/canopen/local/device");
const { createConnection } = require("#lib/connect");
const { IsoTp } = require("#lib/diagnostics/iso-tp/index");
const { LinSlaveTransport } = require("#lib/diagnostics/lin-transport/index");
const { SimulatedEcu } = require("#lib/simulation/ecu");
const { p3x } = require("#lib/simulation/p3x/index");

const PEERS = {
  sensorId: 5,
  storeId: 6,
  /** The store's one object, which takes any bytes. */
  domain: { index: 0x2000, subIndex: 0 },
  tester: { txId: 0x7e0, rxId: 0x7e8 },
  nad: 0x0a,
  vin: "CANL1N0FAULTS0001",
  linId: 0x10,
  linData: [0x12, 0x34],
};

/** No adapter has these rates by itself, so one that has lost its set-up shows. */
const BITRATES = { can: 250_000, lin: 9600 };

const channelsFor = (linMode) => ({
  can: [{ bitrate: BITRATES.can }],
  ...(linMode && { lin: { mode: linMode, bitrate: BITRATES.lin } }),
});

async function startPeers(bus, clock) {
  const connection = createConnection({ driver: "virtual", bus, ...channelsFor("slave") }, { clock });
  connection.open();
  await connection.ready();
  const [can, lin] = [connection.channel(), connection.linChannel()];
  const sensor = new LocalDevice(can, PEERS.sensorId, p3x.dictionary);
  p3x.attach(sensor);
  const objects = new ObjectDictionary([{ ...PEERS.domain, name: "Data", dataType: 0x0f, access: "rw" }]);
  const store = new LocalDevice(can, PEERS.storeId, () => objects);
  for (const device of [sensor, store]) device.start();
  const ecus = [
    new IsoTp(can, { txId: PEERS.tester.rxId, rxId: PEERS.tester.txId }),
    new LinSlaveTransport(lin, { nad: PEERS.nad }),
  ].map((transport) => new SimulatedEcu(transport, connection.clock, PEERS.vin));
  await lin.setResponse(PEERS.linId, Uint8Array.from(PEERS.linData));
  return {
    store,
    async close() {
      for (const device of [sensor, store]) device.stop();
      await Promise.all(ecus.map((ecu) => ecu.close()));
      await connection.dispose();
    },
  };
}

module.exports = { BITRATES, PEERS, channelsFor, startPeers };
