const { WIRE_DRIVERS } = require("#support/flood");
const { FRAMES, canInFlow, receiveOverTcp } = require("./receiving");

/** Makes the message that can in makes, and checks no more than it needs to. */
const PARSE_SLCAN = `
  const line = msg.payload;
  const kind = line[0];
  const ext = kind === "T" || kind === "R";
  const rtr = kind === "r" || kind === "R";
  if (!ext && !rtr && kind !== "t") return null;
  const dlcAt = ext ? 9 : 4;
  const dlc = line.charCodeAt(dlcAt) - 48;
  const rawData = Buffer.from(rtr ? "" : line.slice(dlcAt + 1, dlcAt + 1 + 2 * dlc), "hex");
  const data = [];
  for (let i = 0; i < rawData.length; i++) data.push(rawData[i]);
  msg.topic = line.slice(1, dlcAt);
  const canid = parseInt(msg.topic, 16);
  msg.payload = { canid, ext, rtr, canfd: false, brs: false, err: false, dlc, data, rawData, timestamp: Date.now() };
  return msg;`;

const coreNodes = (address) => [
  { id: "in", type: "tcp in", server: "client", ...address, datatype: "utf8", newline: "\\r", wires: [["parse"]] },
  { id: "parse", type: "function", func: PARSE_SLCAN, outputs: 1, wires: [["sink"]] },
];

async function run() {
  const results = {};
  for (const driver of WIRE_DRIVERS) {
    results[driver] = await receiveOverTcp(driver, (address) => canInFlow({ driver, transport: "tcp", ...address }));
  }
  results["tcp in"] = await receiveOverTcp("slcan", coreNodes);
  for (const figures of Object.values(results)) {
    figures["times tcp in's rate"] = figures["frames a second"] / results["tcp in"]["frames a second"];
  }
  return results;
}

module.exports = { about: `${FRAMES} frames from a socket, beside tcp in and a Function node`, rounds: 3, run };
