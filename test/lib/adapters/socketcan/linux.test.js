const fs = require("node:fs");
const path = require("node:path");
const fc = require("fast-check");
const should = require("should");
const { listCanInterfaces } = require("#lib/adapters/socketcan/index");
const { linux, parseController } = require("#lib/adapters/socketcan/linux");
const { temporaryFolder } = require("#support/node-red");
const { FakeKernel } = require("#support/socketcan/kernel");

const answer = (info_kind, info_data) => JSON.stringify([{ ifname: "can0", linkinfo: { info_kind, info_data } }]);

describe("SocketCAN's view of Linux", () => {
  it("reads an interface from sysfs", () => {
    const root = temporaryFolder();
    const folder = path.join(root, "sys", "class", "net", "can0");
    for (const name of ["statistics", "device"]) fs.mkdirSync(path.join(folder, name), { recursive: true });
    const files = { ifindex: 4, type: 280, flags: "0x40081", mtu: 16, operstate: "down", carrier_changes: 3 };
    for (const [name, value] of Object.entries({ ...files, "statistics/rx_packets": 77 })) {
      fs.writeFileSync(path.join(folder, name), `${value}\n`);
    }
    fs.mkdirSync(path.join(root, "mcp251x"));
    fs.symlinkSync(path.join(root, "mcp251x"), path.join(folder, "device", "driver"), "junction");
    const system = linux(root);
    system.status("can0").should.eql({
      ...{ name: "can0", index: 4, isCan: true, up: true, fd: false, driver: "mcp251x" },
      ...{ carrier: false, carrierChanges: 3, receivedFrames: 77 },
    });
    [system.interfaceNames(), system.status("can1"), system.threads()].should.eql([["can0"], undefined, []]);
  });

  it("reads a controller from the answer of ip", () => {
    const timing = { bittiming: { bitrate: 250_000 }, data_bittiming: { bitrate: 2e6 } };
    parseController(answer("can", { ctrlmode: ["LISTEN-ONLY", "FD"], state: "ERROR-PASSIVE", ...timing })).should.eql({
      ...{ virtual: false, countsOwnFrames: false, listenOnly: true },
      ...{ bitrate: 250_000, dataBitrate: 2e6, state: "passive" },
    });
    parseController(answer("can", { bittiming_bitrate: 125_000 })).should.match({
      bitrate: 125_000,
      listenOnly: false,
    });
    should.not.exist(parseController(answer("can", { bittiming_bitrate: 2 ** 32 - 1 })).bitrate);
    parseController(answer("vcan")).should.match({ virtual: true, countsOwnFrames: true });
  });

  it("takes no other answer for listen-only", () => {
    const texts = fc.oneof(
      fc.string(),
      fc.json(),
      fc.jsonValue().map((data) => answer("can", data)),
    );
    fc.assert(
      fc.property(texts, (text) => !parseController(text)?.listenOnly),
      { seed: 1 },
    );
  });

  it("lists the CAN interfaces, and says why there are none or why they will not work", async () => {
    const kernel = new FakeKernel();
    const choices = [{ path: "can0", label: "mcp251x", detail: "up, 500000 bit/s" }];
    (await listCanInterfaces(kernel)).should.eql({ choices, note: undefined });
    kernel.loadError = new Error("not built");
    (await listCanInterfaces(kernel)).should.match({ choices, note: /npm install socketcan/ });
    kernel.loadError = kernel.interfaces.can0 = undefined;
    (await listCanInterfaces(kernel)).note.should.match(/has no CAN interface/);
    kernel.platform = "darwin";
    (await listCanInterfaces(kernel)).note.should.match(/only on Linux/);
  });
});
