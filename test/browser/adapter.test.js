const { SlcanEmulator } = require("#lib/simulation/slcan/index");
const { ProemionEmulator } = require("#lib/simulation/proemion/index");
const { serveTcp } = require("#lib/simulation/serve");
const { PASSWORD, adminAuth } = require("#support/admin");
const { editorReady, launchBrowser, openDialog, openPage, saveDialog, storedNode } = require("#support/browser");
const { startNodeRed, temporaryFolder } = require("#support/node-red");
const { Pty } = require("#support/pty");

const BY_ID = "/dev/serial/by-id/usb-FTDI_FT232R_USB_UART_A50285BI-if00-port0";
const MARKUP = "<img src=x onerror=alert(1)>";
const PORTS = [
  { path: BY_ID, label: "FTDI FT232R USB UART", detail: "now /dev/ttyUSB0, serial number A50285BI" },
  { path: "/dev/ttyACM0", label: MARKUP, detail: "" },
  { path: "/dev/ttyS0", label: "", detail: "" },
];
const input = (name) => `#node-config-input-${name}`;

describe("the adapter dialog, with adminAuth on", function () {
  this.timeout(120_000);
  let browser, nodeRed, page, emulators, servers, pty;

  async function open(user, id) {
    page = await openPage(browser, nodeRed.url);
    await page.fill("#node-dialog-login-username", user);
    await page.fill("#node-dialog-login-password", PASSWORD);
    await page.click("#node-dialog-login-submit");
    await editorReady(page);
    // The editor finds out that it must log in by being refused.
    page.errors.length = 0;
    await openDialog(page, id);
  }

  async function test() {
    await page.click("#canlin-adapter-test");
    const box = await page.waitForSelector("#canlin-adapter-result");
    return `${await box.getAttribute("data-outcome")}: ${await box.innerText()}`;
  }

  before(async () => {
    const bus = "browser";
    emulators = [new SlcanEmulator({ bus }), new ProemionEmulator({ bus, password: "sesame" })];
    servers = await Promise.all(emulators.map((emulator) => serveTcp(emulator)));
    pty = await Pty.open(servers[0].port);
    const { host, port } = servers[1];
    const flows = [
      { id: "tab", type: "tab" },
      { id: "serial", type: "canlin-adapter" },
      { id: "locked", type: "canlin-adapter", driver: "proemion", transport: "tcp", host, port },
    ];
    const settings = { adminAuth: adminAuth({ full: "*", reader: "read" }) };
    [browser, nodeRed] = await Promise.all([launchBrowser(), startNodeRed({ flows, settings })]);
  });

  after(async () => {
    await Promise.all([browser?.close(), nodeRed?.stop(), pty?.close()]);
    for (const emulator of emulators) emulator.dispose();
    await Promise.all(servers.map((server) => server.close()));
  });

  afterEach(() => page?.close());

  it("asks for an interface on SocketCAN, lists those, and tests one", async () => {
    await open("full", "serial");
    await page.selectOption(input("driver"), "socketcan");
    const shown = await Promise.all(
      ["path", "transport", "baudRate", "bus"].map((name) => page.isVisible(input(name))),
    );
    shown.should.eql([true, false, false, false]);
    (await page.innerText("#canlin-adapter-path-name")).should.equal("Interface");
    (await page.innerText("#canlin-adapter-problem")).should.match(/CAN interface must be filled in/);
    await page.click("#canlin-adapter-find");
    await page.locator("#canlin-adapter-paths", { hasText: /\b(up|down)\b|no CAN interface|socketcan/i }).waitFor();
    await page.fill(input("path"), "canlin-absent");
    (await test()).should.match(/^failed: .*(no interface canlin-absent|socketcan)/i);
    await page.selectOption(input("driver"), "slcan");
    (await page.innerText("#canlin-adapter-path-name")).should.equal("Serial port");
    page.errors.should.eql([]);
  });

  it("lists this machine's ports, or says that it has none", async () => {
    await open("full", "serial");
    const [response] = await Promise.all([
      page.waitForResponse("**/adapter/paths"),
      page.click("#canlin-adapter-find"),
    ]);
    const { choices, note } = await response.json();
    await page.locator("#canlin-adapter-paths", { hasText: choices[0]?.path ?? note }).waitFor();
    await page.click("#canlin-adapter-find");
    (await page.isVisible("#canlin-adapter-paths")).should.be.false();
    page.errors.should.eql([]);
  });

  it("takes a port from the list, where names stay text", async () => {
    await open("full", "serial");
    await page.route("**/adapter/paths", (route) => route.fulfill({ json: { choices: PORTS } }));
    await page.click("#canlin-adapter-find");
    await page.getByText(MARKUP).waitFor();
    await page.getByText("FTDI FT232R USB UART").click();
    (await page.isVisible("#canlin-adapter-problem")).should.be.false();
    await saveDialog(page);
    (await storedNode(page, "serial")).should.have.properties({ path: BY_ID, valid: true });
    page.errors.should.eql([]);
  });

  it("tests a typed port before it is saved, and says what is wrong", async () => {
    await open("full", "serial");
    await page.fill(input("path"), `${temporaryFolder()}/unplugged`);
    (await test()).should.match(/^failed: .*there is no such port/);
    await page.fill(input("path"), pty.path);
    (await page.isVisible("#canlin-adapter-result")).should.be.false();
    (await test()).should.match(/^found: Found: .*PCAN-RS-232.*version: /s);
    emulators[0].linkFaults.stalled = true;
    await page.fill(input("baudRate"), "9600");
    (await test()).should.match(/^silent: No answer from \S+ at 9600 baud/);
    page.errors.should.eql([]);
  });

  it("tests with a typed password, and after a deploy with the stored one", async () => {
    await open("full", "locked");
    await page.fill(input("password"), "sesame");
    (await test()).should.match(/^found: /);
    await saveDialog(page);
    const deployed = page.waitForResponse((response) => response.url().endsWith("/flows"));
    await page.evaluate(() => RED.actions.invoke("core:deploy-flows", true));
    (await deployed).status().should.equal(200);
    await page.close();
    await open("full", "locked");
    (await page.inputValue(input("password"))).should.not.equal("sesame");
    (await test()).should.match(/^found: /);
  });

  it("tells a read-only user why nothing is listed or tested", async () => {
    await open("reader", "serial");
    await page.click("#canlin-adapter-find");
    await page.locator("#canlin-adapter-paths", { hasText: "not permitted" }).waitFor();
    (await test()).should.match(/^failed: You are not permitted/);
  });
});
