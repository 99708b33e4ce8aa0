const path = require("node:path");
const { launchBrowser, openDialog, openEditor, saveDialog, storedNode } = require("#support/browser");
const { dialogWith } = require("#support/clicking");
const { ROOT, nodeTypes, startNodeRed } = require("#support/node-red");

const place = (nodes) => [
  { id: "tab", type: "tab", label: "Flow" },
  ...nodes.map((node, i) => ({ z: "tab", x: 200, y: 40 + 40 * i, wires: [], ...node })),
];
const ADAPTERS = [
  {
    id: "slcan",
    type: "canlin-adapter",
    transport: "simulated",
    can: [{ bitrate: 250000 }],
    options: { dialect: "lawicel" },
  },
  { id: "virtual", type: "canlin-adapter", driver: "virtual", can: [{}, { dataBitrate: "2000000", listenOnly: true }] },
];
const NODES = [
  { id: "in", type: "canlin-can-in", adapter: "virtual", channel: 1, filter: "123" },
  { id: "out", type: "canlin-can-out", adapter: "slcan", canId: 291 },
  { id: "command", type: "canlin-adapter-command", adapter: "slcan", command: "set-bit-timing", args: { btr0: 3 } },
  { id: "poll", type: "canlin-lin-request", adapter: "virtual" },
  { id: "local", type: "canlin-local-device", adapter: "slcan", nodeId: 255 },
];

describe("the dialogs", function () {
  this.timeout(120_000);
  let browser, nodeRed, page;

  before(async () => {
    [browser, nodeRed] = await Promise.all([launchBrowser(), startNodeRed({ flows: [...ADAPTERS, ...place(NODES)] })]);
  });
  after(() => Promise.all([browser?.close(), nodeRed?.stop()]));
  beforeEach(async () => (page = await openEditor(browser, nodeRed.url)));
  afterEach(() => page.close());

  it("open for every type as it comes from the palette, without an error", async () => {
    for (const type of nodeTypes()) {
      await page.evaluate((type) => {
        const { category, defaults } = RED.nodes.getType(type);
        const values = Object.entries(defaults).map(([name, { value }]) => [name, value]);
        const position = category === "config" ? {} : { z: "tab", x: 600, y: 100, wires: [] };
        RED.nodes.import([{ id: type, type, ...position, ...structuredClone(Object.fromEntries(values)) }]);
      }, type);
      await openDialog(page, type);
      await saveDialog(page);
    }
    page.errors.should.eql([]);
  });

  it("keep an adapter's channels and options when saved unchanged", async () => {
    for (const adapter of ADAPTERS) {
      await openDialog(page, adapter.id);
      await saveDialog(page);
      (await storedNode(page, adapter.id)).should.have.properties({ ...adapter, valid: true });
    }
  });

  it("show only what the adapter and its connection use, and say what is missing", async () => {
    const visible = async () => {
      const names = ["transport", "path", "host", "bus"];
      const shown = await Promise.all(names.map((name) => page.isVisible(`#node-config-input-${name}`)));
      return names.filter((_, i) => shown[i]);
    };
    await openDialog(page, "slcan");
    (await visible()).should.eql(["transport", "bus"]);
    await page.selectOption("#node-config-input-transport", "serial");
    (await visible()).should.eql(["transport", "path"]);
    (await page.innerText("#canlin-adapter-problem")).should.match(/serial port must be filled in/);
    await page.fill("#node-config-input-path", "${PORT_PATH}");
    (await page.isVisible("#canlin-adapter-problem")).should.be.false();
    await page.selectOption("#node-config-input-driver", "virtual");
    (await visible()).should.eql(["bus"]);
    await page.fill("#canlin-adapter-bitrate-0", "9");
    await saveDialog(page);
    (await storedNode(page, "slcan")).should.have.properties({ can: [{ bitrate: "9" }], options: {}, valid: false });
  });

  it("show and take an id in hex", async () => {
    await openDialog(page, "out");
    (await page.inputValue("#node-input-canId")).should.equal("0x123");
    await page.fill("#node-input-canId", "");
    await page.locator("#node-input-canId").pressSequentially("181");
    await saveDialog(page);
    (await storedNode(page, "out")).should.have.properties({ canId: "0x181", valid: true });
  });

  it("mark a wrong filter as it is typed", async () => {
    await openDialog(page, "in");
    await page.locator("#node-input-filter").pressSequentially("-zz");
    await page.waitForSelector("#node-input-filter.input-error");
    await saveDialog(page);
    (await storedNode(page, "in")).valid.should.be.false();
  });

  it("say when a LIN node's adapter is not in the mode that it needs", async () => {
    const problem = page.locator("#canlin-lin-mode-problem");
    await openDialog(page, "poll");
    (await problem.innerText()).should.equal("This adapter's LIN mode is off; edit the adapter and choose master");
    await page.click("#node-input-btn-adapter-edit");
    await dialogWith(page, "#canlin-adapter-lin-mode");
    await page.selectOption("#canlin-adapter-lin-mode", "master");
    await page.click("#node-config-dialog-ok");
    await dialogWith(page, "#node-input-linId");
    await problem.waitFor({ state: "hidden" });
    await page.selectOption("#node-input-adapter", "slcan");
    (await problem.innerText()).should.equal("SLCAN has no LIN channel; choose another adapter");
  });

  it("show what a local device's file holds, or why it cannot be read", async () => {
    await openDialog(page, "local");
    await page.fill("#node-input-file", "missing.eds");
    await page.getByText("there is no such file").waitFor();
    await page.setInputFiles("#node-input-file-chooser", path.join(ROOT, "docs", "samples", "io-module.eds"));
    await page.getByText(/Entries: \d+\. Warnings: 0\./).waitFor();
  });

  it("list an adapter's commands with their arguments", async () => {
    await openDialog(page, "command");
    await page.fill("#canlin-command-args-btr1", "1C");
    await saveDialog(page);
    (await storedNode(page, "command")).should.have.properties({ args: { btr0: 3, btr1: "1C" }, valid: true });
    await openDialog(page, "command");
    await page.selectOption("#node-input-command", "set-uart-rate");
    await page.selectOption("#canlin-command-args-baudRate", "115200");
    await page.check("#node-input-allowRisky");
    await saveDialog(page);
    (await storedNode(page, "command")).should.have.properties({ args: { baudRate: "115200" }, valid: true });
  });
});
