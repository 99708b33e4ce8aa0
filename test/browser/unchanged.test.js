const fs = require("node:fs");
const path = require("node:path");
const { launchBrowser, openDialog, openEditor, saveDialog, storedNode } = require("#support/browser");
const { ROOT, nodeTypes, startNodeRed } = require("#support/node-red");

const flowsIn = (folder) =>
  fs
    .readdirSync(path.join(ROOT, folder))
    .filter((name) => name.endsWith(".json"))
    .map((name) => [name, require(path.join(ROOT, folder, name))]);
const isOurs = ({ type }) => type.startsWith("canlin-");

/** A dialog stores what was typed, so a number may come back as text. */
const comparable = (node) =>
  JSON.parse(JSON.stringify(node), (_, value) => (typeof value === "number" ? String(value) : value));

describe("saving a dialog unchanged", function () {
  this.timeout(300_000);
  let browser, nodeRed, page;

  before(async () => {
    [browser, nodeRed] = await Promise.all([
      launchBrowser(),
      startNodeRed({ flows: [{ id: "empty", type: "tab", label: "Empty" }] }),
    ]);
  });
  after(() => Promise.all([browser?.close(), nodeRed?.stop()]));
  beforeEach(async () => (page = await openEditor(browser, nodeRed.url)));
  afterEach(() => page.close());
  const load = (flow) =>
    page.evaluate(
      (nodes) => void RED.nodes.import(nodes),
      flow.filter((node) => node.type === "tab" || isOurs(node)),
    );

  it("is not needed to make an example valid", async () => {
    const nodes = new Map(flowsIn("examples").flatMap(([, flow]) => flow.map((node) => [node.id, node])));
    await load([...nodes.values()]);
    const ids = [...nodes.values()].filter(isOurs).map(({ id }) => id);
    (await page.evaluate((ids) => ids.filter((id) => !RED.editor.validateNode(RED.nodes.node(id))), ids)).should.eql(
      [],
    );
  });

  it("is tried with every property of every node", async () => {
    const stored = flowsIn("test/fixtures").flatMap(([, nodes]) => nodes);
    const missing = [];
    for (const type of nodeTypes()) {
      for (const name of await page.evaluate((type) => Object.keys(RED.nodes.getType(type).defaults), type)) {
        if (!name.startsWith("_") && !stored.some((node) => node.type === type && name in node))
          missing.push(`${type} ${name}`);
      }
    }
    missing.should.eql([]);
  });

  for (const [name, flow] of flowsIn("test/fixtures")) {
    it(`loses nothing in ${name}`, async () => {
      const nodes = flow.filter(isOurs);
      await load(flow);
      for (const node of nodes) {
        await openDialog(page, node.id);
        await saveDialog(page);
        const saved = await storedNode(page, node.id);
        const kept = Object.fromEntries(Object.keys(node).map((key) => [key, saved[key]]));
        comparable({ ...kept, wires: undefined }).should.eql(comparable({ ...node, wires: undefined }));
        saved.valid.should.be.true(`${node.id} is marked as invalid`);
      }
      page.errors.should.eql([]);
    });
  }
});
