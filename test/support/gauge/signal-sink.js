/** Loaded into a Node-RED under measurement: a node that checks decoded numbered frames, and prints its verdict. */
const { isDecoded } = require("../generated");

module.exports = (RED) => {
  RED.nodes.registerType("signal-sink", function (config) {
    RED.nodes.createNode(this, config);
    let count = 0;
    let ended = false;
    this.on("input", (msg) => {
      if (ended) return;
      const right = isDecoded(msg, count++);
      ended = !right || count === config.frames;
      if (ended) console.log(`verdict ${config.id}: ${right ? "complete" : `frame ${count} was lost or wrong`}`);
    });
  });
};
