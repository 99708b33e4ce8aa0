/** A Node-RED module that tells which admin routes the loaded nodes have added. */
module.exports = (RED) => {
  const EXPRESS_OWN = ["query", "expressInit"];
  RED.httpAdmin.post("/list-routes", (_, response) => {
    const layers = RED.httpAdmin._router.stack.filter(({ name }) => !EXPRESS_OWN.includes(name));
    const names = layers.map(({ route, name }) =>
      route ? `${Object.keys(route.methods)} ${route.path}` : `use ${name}`,
    );
    response.json(names.filter((name) => name !== "post /list-routes"));
  });
};
