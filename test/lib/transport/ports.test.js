const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const { dirname } = require("node:path");
const { listSerialPorts } = require("#lib/transport/ports");
const { ManualClock } = require("#support/clock");
const { freshFolder } = require("#support/folder");

describe("the list of serial ports", () => {
  const at = freshFolder();
  const listing = (list) => async () => ({ SerialPort: { list } });
  const list = (load, clock) => listSerialPorts({ root: at(), load, clock });

  function write(path, text = "") {
    fs.mkdirSync(dirname(at(path)), { recursive: true });
    fs.writeFileSync(at(path), `${text}\n`);
  }

  function link(path, target) {
    fs.mkdirSync(dirname(at(path)), { recursive: true });
    fs.symlinkSync(at(target), at(path), "junction");
  }

  function terminal(name, device, usb = {}) {
    // A folder stands for the device file, since every system can link to one.
    write(`dev/${name}/file`);
    write(`sys/devices/${device}/uevent`);
    link(`sys/class/tty/${name}/device`, `sys/devices/${device}`);
    for (const [file, text] of Object.entries(usb)) write(`sys/devices/hub/${device.split("/")[1]}/${file}`, text);
  }

  /** Gives what the list should be. */
  function linux() {
    write("sys/devices/hub/idVendor", "1d6b");
    write("sys/devices/hub/product", "Hub");
    terminal("ttyUSB0", "hub/a/port/ttyUSB0", {
      idVendor: "0403",
      manufacturer: "FTDI",
      product: "UART",
      serial: "A1",
    });
    terminal("ttyACM0", "hub/b/port", { idVendor: "16d0", manufacturer: "Acme", product: "Acme CAN" });
    terminal("ttyS0", "platform/a");
    terminal("ttyS1", "platform/b");
    write("sys/class/tty/ttyS1/type", "0");
    // A container sees all of the host's devices in /sys, but has only some in /dev.
    terminal("ttyUSB1", "hub/c/port/ttyUSB1");
    fs.rmSync(at("dev/ttyUSB1"), { recursive: true });
    link("dev/serial/by-id/usb-FTDI_A1", "dev/ttyUSB0");
    link("dev/serial/by-id/usb-unplugged", "dev/ttyUSB1");
    const detail = `now ${at("dev/ttyUSB0")}, serial number A1`;
    return [
      { path: at("dev/serial/by-id/usb-FTDI_A1"), label: "FTDI UART", detail },
      { path: at("dev/ttyACM0"), label: "Acme CAN", detail: "" },
      { path: at("dev/ttyS0"), label: "", detail: "" },
    ];
  }

  it("has each port that is there once, by its stable name, with maker and product", async () => {
    const ports = ["ttyS0", "ttyS1", "ttyACM0", "ttyUSB0"].map((name) => ({ path: at("dev", name) }));
    const choices = linux();
    (await list(listing(async () => ports))).should.eql({ choices, note: undefined });
  });

  it("is the same without udev", async () => {
    const choices = linux();
    const found = await list(listing(() => Promise.reject(new Error("spawn udevadm ENOENT"))));
    found.choices.should.eql(choices);
    found.note.should.match(/no working udev.*typed in/);
  });

  it("is the same when the native module does not load, and says how to mend that", async () => {
    const choices = linux();
    const found = await list(() => Promise.reject(new Error("No native build\nstack")));
    found.choices.should.eql(choices);
    found.note.should.match(/did not load \(No native build\); run "npm rebuild"/);
  });

  it("survives the real serialport finding no udevadm to run", () => {
    const choices = linux();
    const script = `require("#lib/transport/ports").listSerialPorts({ root: process.argv[1] }).then(JSON.stringify).then(console.log)`;
    const options = { cwd: __dirname, env: { ...process.env, PATH: at() } };
    JSON.parse(execFileSync(process.execPath, ["-e", script, at()], options)).choices.should.containDeep(choices);
  });

  it("does not wait for ever", async () => {
    const clock = new ManualClock();
    const never = listing(() => new Promise(() => {}));
    const found = list(never, clock);
    await clock.advance(4000);
    (await found).note.should.match(/did not answer in time/);
  });

  it("has Windows' ports in the order of their numbers", async () => {
    const ports = [
      { path: "COM10", manufacturer: "FTDI", friendlyName: "USB Serial Port" },
      { path: "COM3", manufacturer: "Acme", serialNumber: "7" },
    ];
    (await list(listing(async () => ports))).choices.should.eql([
      { path: "COM3", label: "Acme", detail: "serial number 7" },
      { path: "COM10", label: "FTDI USB Serial Port", detail: "" },
    ]);
  });

  it("says so when it is empty", async () => {
    (await list(listing(async () => []))).note.should.match(/No serial port was found/);
  });
});
