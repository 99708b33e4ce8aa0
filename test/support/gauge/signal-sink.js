/** Loaded into a Node-RED under measurement: a node that checks decoded numbered frames, and prints when it has all. */
const { isDecoded } = require("../generated");

module.exports = (RED) => {
  RED.nodes.registerType("signal-sink", function (config) {
    RED.nodes.createNode(this, config);
    let count = 0;
    let wrong = 0;
    this.on("input", (msg) => {
      if (!isDecoded(msg, count++) && wrong++ === 0) console.log(`${config.id} got a wrong message at ${count}`);
      if (count === config.frames) console.log(`${config.id} has all, ${wrong} wrong`);
    });
  });
};
