const { settle } = require("#support/clock");

const KINDS = ["Timeout", "TCPSocketWrap", "TCPServerWrap", "UDPWrap"];

async function countHandles() {
  await settle();
  const active = process.getActiveResourcesInfo();
  return KINDS.map((kind) => active.filter((other) => other === kind).length);
}

/** Returns a check that fails if the process then holds more real timers or sockets than it does now. */
async function watchHandles() {
  const before = await countHandles();
  return async () => {
    const after = await countHandles();
    KINDS.filter((_, i) => after[i] > before[i]).should.eql([], "these handles were left behind");
  };
}

module.exports = { watchHandles };
