const fs = require("node:fs");
const path = require("node:path");
const { gunzipSync } = require("node:zlib");
const { launchBrowser, openDialog, openEditor, saveDialog, storedNode } = require("#support/browser");
const { readExample } = require("#support/examples");
const { ROOT, startNodeRed } = require("#support/node-red");

const LDF = fs.readFileSync(path.join(ROOT, "docs", "samples", "window-lift.ldf"), "utf8");

describe("the signal nodes' dialogs", function () {
  this.timeout(120_000);
  let browser, nodeRed, page;
  before(async () => {
    [browser, nodeRed] = await Promise.all([
      launchBrowser(),
      startNodeRed({ flows: readExample("Signals from an LDF") }),
    ]);
    page = await openEditor(browser, nodeRed.url);
  });
  after(() => Promise.all([browser?.close(), nodeRed?.stop()]));
  afterEach(() => page.errors.should.eql([]));

  it("store an upload with the flow, and offer its names before it is deployed", async () => {
    const text = LDF.replaceAll("Backlight", "Glow");
    await openDialog(page, "signals-database");
    await page.click("#node-config-input-file-remove");
    await page.waitForSelector("#node-config-input-file.input-error");
    await page.setInputFiles("#node-config-input-file-chooser", {
      name: "new.ldf",
      mimeType: "text/plain",
      buffer: Buffer.from(text),
    });
    await page.getByText("LIN frames: 6. Signals: 12.").waitFor();
    await saveDialog(page);
    const { upload, valid } = await storedNode(page, "signals-database");
    [upload.name, gunzipSync(Buffer.from(upload.gzip, "base64")).toString(), valid].should.eql(["new.ldf", text, true]);
    (await page.evaluate(() => RED.nodes.dirty())).should.be.true();

    await openDialog(page, "signals-position");
    await page.click("#canlin-decode-pick");
    await page.getByRole("combobox", { name: "Search frames and signals" }).fill("glow");
    await page.getByRole("option", { name: "Glow" }).click();
    await saveDialog(page);
    (await storedNode(page, "signals-position")).signals.should.equal("Position, Glow");
  });

  it("name the nearest signal for a misspelt one", async () => {
    await openDialog(page, "signals-encode");
    await page.fill("#node-input-signal", "Sped");
    await page.press("#node-input-signal", "Tab");
    await page.getByText("the nearest name is Speed").waitFor();
    await saveDialog(page);
  });

  it("say why a path cannot be read, and drop the upload for it", async () => {
    await openDialog(page, "signals-database");
    await page.fill("#node-config-input-file", "absent.ldf");
    await page.press("#node-config-input-file", "Tab");
    await page.getByText("there is no such file").waitFor();
    await saveDialog(page);
    (await storedNode(page, "signals-database")).should.have.properties({ file: "absent.ldf", upload: "" });
  });
});
