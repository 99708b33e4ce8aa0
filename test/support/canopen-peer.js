/** The npm package canopen, as an independent master or device on a rig's bus. */
const { canFrame } = require("#lib/core/frame");
const { settle } = require("#support/clock");

// canopen's node-crc needs a compiler, so package.json puts the package crc in its place. This adapts the one call.
const crc = require(require.resolve("node-crc", { paths: [require.resolve("canopen")] }));
crc.crc = (...parameters) => {
  const result = Buffer.alloc(2);
  result.writeUInt16BE(crc.crc16xmodem(parameters.at(-1)));
  return result;
};
const { AccessType, DataType, Device } = require("canopen");

/** The peer's time-outs run on the real clock; this one outlasts any test. */
const PATIENT_MS = 60_000;

/** Starts a peer on an adapter of its own, after `setUp` has filled its dictionary. End it with `stop()`. */
async function startPeer(rig, id, setUp) {
  const channel = (await rig.connect()).channel();
  const peer = new Device({ id, enableLss: true });
  setUp(peer.eds);
  peer.on("message", (message) => void channel.send(canFrame({ id: message.id, data: [...message.data] })));
  const off = channel.subscribe(
    (_, extended) => !extended,
    (frame, own) => own || frame.remote || peer.receive({ id: frame.id, data: Buffer.from(frame.data) }),
  );
  peer.start();
  return {
    peer,
    stop() {
      off();
      peer.stop();
    },
  };
}

function addVariable(eds, index, type, defaultValue, accessType = AccessType.READ_WRITE) {
  const parameterName = `${type} at ${index}`;
  return eds.addEntry(index, { parameterName, dataType: DataType[type], accessType, defaultValue, pdoMapping: true });
}

/** For work that learns from silence: moves the rig's clock on, between deliveries, until it has ended. */
async function withTimePassing(rig, work) {
  let ended = false;
  const end = () => (ended = true);
  work.then(end, end);
  while (!ended) {
    await settle();
    await rig.clock.advance(10);
  }
  return work;
}

module.exports = { DataType, PATIENT_MS, addVariable, startPeer, withTimePassing };
