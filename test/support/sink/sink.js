/** Loaded into a Node-RED under measurement: a node that checks numbered frames, and prints what they cost. */
const { IDS, numberOf, numberedId } = require("../numbered");

const FRAMES_PER_MEMORY_SAMPLE = 2000;

module.exports = (RED) => {
  let run;

  RED.events.on("node-status", ({ id, status }) => console.log(`status ${id} ${status?.text}`));

  RED.httpAdmin.post("/sink/:count", (request, response) => {
    const next = Array.from({ length: IDS }, (_, number) => number);
    run = { left: Number(request.params.count), next, wrong: 0, peakBytes: 0, cpu: process.cpuUsage() };
    response.end();
  });

  RED.nodes.registerType("sink", function (config) {
    RED.nodes.createNode(this, config);
    this.on("input", (msg) => {
      const slot = msg.payload.canid - numberedId(0);
      if (numberOf(msg) !== run.next[slot]) run.wrong++;
      run.next[slot] += IDS;
      if (--run.left % FRAMES_PER_MEMORY_SAMPLE !== 0) return;
      run.peakBytes = Math.max(run.peakBytes, process.memoryUsage.rss());
      if (run.left > 0) return;
      const { user, system } = process.cpuUsage(run.cpu);
      const { wrong, peakBytes } = run;
      const endNs = Number(process.hrtime.bigint());
      console.log(`sink ${JSON.stringify({ wrong, peakBytes, cpuUs: user + system, endNs })}`);
    });
  });
};
