const { once } = require("node:events");
const fs = require("node:fs");
const { createServer } = require("node:net");
const path = require("node:path");
const { launchBrowser, openEditor, openPage } = require("#support/browser");
const { launchDemo, started, temporaryFolder } = require("#support/node-red");

const DASHBOARDS = {
  "Dashboard 2": { gauge: ".nrdb-ui-gauge-value", chart: ".nrdb-ui-chart canvas" },
  "Classic dashboard": { gauge: ".nr-dashboard-gauge", chart: "canvas.chart-line" },
};

describe("npm start", function () {
  this.timeout(120_000);
  const userDir = temporaryFolder();
  let browser, demo;

  before(async () => {
    demo = launchDemo(userDir);
    browser = await launchBrowser();
    demo = await started(demo);
  });
  after(() => Promise.all([browser?.close(), demo?.stop()]));

  for (const [name, { gauge, chart }] of Object.entries(DASHBOARDS)) {
    it(`prints the address of the ${name}, where the gauge and the chart move`, async () => {
      const [, url] = await demo.printed(new RegExp(`${name} +(http://127\\.0\\.0\\.1:\\S+)`));
      const page = await openPage(browser, url);
      // The simulated pressure swings between 32 and 168 kPa; a gauge that has no value shows 0.
      await page.waitForFunction((selector) => {
        const text = document.querySelector(selector)?.innerText ?? "";
        const value = Number(/\d+\.\d+/.exec(text));
        if (text.includes("kPa") && value >= 32 && value <= 168) (window.values ??= new Set()).add(value);
        return window.values?.size >= 5;
      }, gauge);
      await page.waitForFunction(
        (selector) => (window.pictures ??= new Set()).add(document.querySelector(selector)?.toDataURL()).size >= 5,
        chart,
      );
      await page.close();
    });
  }

  it("shows a flow without an invalid node or a red status, and logs no error", async () => {
    const page = await openEditor(browser, demo.url);
    await page.waitForFunction(() => /kPa/.test(RED.nodes.node("pressure-pdo").status?.text));
    const troubled = await page.evaluate(() => {
      const nodes = RED.nodes.filterNodes({});
      RED.nodes.eachConfig((node) => void nodes.push(node));
      return nodes.filter((node) => node.valid === false || node.status?.fill === "red").map((node) => node.id);
    });
    troubled.should.eql([]);
    demo.lines.items.filter((line) => line.includes("[error]")).should.eql([]);
  });

  it("keeps a user's edits over a restart", async () => {
    await demo.stop();
    const file = path.join(userDir, "flows.json");
    fs.writeFileSync(file, fs.readFileSync(file, "utf8").replace('"label": "Pressure"', '"label": "Mine"'));
    demo = await started(launchDemo(userDir));
    (await (await fetch(`${demo.url}/flows`)).json())[0].label.should.equal("Mine");
  });

  it("says so when its port is busy", async () => {
    const server = createServer();
    await once(server.listen(0, "127.0.0.1"), "listening");
    const second = launchDemo(temporaryFolder(), server.address().port);
    const code = await second.exited;
    server.close();
    code.should.equal(1);
    second.lines.items.join("\n").should.match(/^Port \d+ is in use.*npm start -- \d+$/);
  });
});
