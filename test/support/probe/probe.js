/** Loaded into a Node-RED under test. It prints what a user would see, so that the flows can stay as they are. */
module.exports = (RED) => {
  const print = (kind, id, value, more) => console.log(`probe ${JSON.stringify({ kind, id, value, ...more })}`);

  RED.hooks.add("onReceive", ({ msg, destination: { id, node } }) => {
    if (node.type !== "debug" && !/^ui[-_]/.test(node.type)) return;
    const value = node.complete === "true" ? msg : RED.util.getMessageProperty(msg, node.complete ?? "payload");
    print("shown", id, value, { caught: msg.error?.message });
  });
  RED.hooks.add("onComplete", ({ node: { id, node }, error }) => {
    if (node.type !== "debug" && !error) print("done", id);
  });
  RED.events.on("node-status", ({ id, status }) => print("status", id, status?.text));

  // What a dashboard's widget does when it is used.
  RED.httpAdmin.post("/probe/:id", (request, response) => {
    RED.nodes.getNode(request.params.id).send(request.body);
    response.end();
  });
};
