const fc = require("fast-check");
const { frameText, parseFrameText } = require("#lib/core/frame-text");
const { attachToCanBus } = require("#lib/simulation/can-bus");
const { SlcanEmulator } = require("#lib/simulation/slcan/index");
const { ManualClock, settle } = require("#support/clock");

const BEL = "\x07";

describe("SLCAN emulator", () => {
  const cleanUps = [];
  afterEach(() => cleanUps.splice(0).forEach((cleanUp) => cleanUp()));

  function plugIn(options, busBitrate) {
    const bus = `slcan-emulator-${cleanUps.length}`;
    const clock = new ManualClock();
    const emulator = new SlcanEmulator({ bus, clock, ...options });
    const output = [];
    const sent = [];
    const port = emulator.connect({ write: (bytes) => output.push(bytes), close() {} });
    const tap = attachToCanBus(bus, { bitrate: () => busBitrate, receive: (frame) => sent.push(frameText(frame)) });
    cleanUps.push(() => [emulator.dispose(), tap.detach()]);
    const read = () => Buffer.concat(output.splice(0)).toString("latin1");
    const write = (text) => [port.write(Buffer.from(text, "latin1")), read()][1];
    return {
      emulator,
      clock,
      write,
      /** The answers to lines that are given with spaces between them. */
      ask: (lines) => lines.split(" ").map((line) => write(`${line}\r`)),
      async hear(...texts) {
        for (const text of texts) tap.send(parseFrameText(text));
        await settle();
        return read();
      },
      sent: () => settle().then(() => sent.splice(0)),
    };
  }

  const ok = (count) => Array(count).fill("\r");
  const refused = (count) => Array(count).fill(BEL);

  describe("as a PCAN-RS-232", () => {
    it("keeps the manual's preconditions", () => {
      const { ask } = plugIn();
      ask("V N").should.eql(["V1013\r", "NA123\r"]);
      ask("C F O L M00000000 mFFFFFFFF W0 Q0 t0200 A P").should.eql(refused(11));
      ask("X0 Z0 U2 s031C S4 M00000000 mFFFFFFFF W0 W1 e0 O").should.eql(ok(11));
      ask("O L S4 s031C M00000000 mFFFFFFFF W0 X1 Z1 U2 A P").should.eql(refused(12));
      ask("V N F Q0 C L").should.eql(["V1013\r", "NA123\r", "F00\r", ...ok(3)]);
      ask("t0200 r1002 T0000010021133 R000001002").should.eql(refused(4));
    });

    it("refuses malformed commands and frames", async () => {
      const { ask, sent } = plugIn();
      ask("S4 S9 S s031 U7 X2 Z2 W2 e3 M0 Y2 V1 ? O").should.eql(["\r", ...refused(12), "\r"]);
      ask(`Q3 t100211 t1001AABB t8000 T200000000 r1009 r1001AA d1000 t${"0".repeat(999)}`).should.eql(refused(9));
      (await sent()).should.eql([]);
    });

    it("sends the manual's frames, with z once auto-send is on", async () => {
      const { ask, sent } = plugIn();
      ask("S4 O t10021133 t0200 C X1 O").should.eql(ok(7));
      ask("T0000010021133 r1002 R000001002").should.eql(["z\r", "z\r", "z\r"]);
      (await sent()).should.eql(["100#1133", "020#", "00000100#1133", "100#R2", "00000100#R2"]);
    });

    it("delivers nothing until it is open with auto-send on", async () => {
      const { ask, hear } = plugIn();
      ask("S4 O");
      (await hear(...Array(33).fill("100#1133"))).should.equal("");
      ask("F F C X1").should.eql(["F01\r", "F00\r", "\r", "\r"]);
      (await hear("100#1133")).should.equal("");
      ask("L");
      (await hear("100#1133")).should.equal("t10021133\r");
    });

    it("stamps frames with milliseconds that wrap after EA5F", async () => {
      const { ask, hear, clock } = plugIn();
      ask("X1 Z1 S4 O");
      clock.stall(0x4d67);
      (await hear("100#1133")).should.equal("t100211334D67\r");
      clock.stall(60_000 - 0x4d67);
      (await hear("100#1133")).should.equal("t100211330000\r");
    });

    it("reports a bus error for another bit rate and for CAN FD", async () => {
      const { ask, hear } = plugIn({ autoSend: true }, 125_000);
      ask("S6 O");
      [await hear("100#"), ...ask("F C s031C O")].should.eql(["", "F80\r", ...ok(3)]);
      [await hear("100#", "100##0"), ...ask("F")].should.eql(["t1000\r", "F80\r"]);
    });

    it("keeps its EEPROM over a power cycle, until it is reset", () => {
      const { ask, emulator } = plugIn();
      ask("X1 Z1 U1 S6 O");
      emulator.powerCycle();
      ask("F O S6 O t0200").should.eql([BEL, BEL, "\r", "\r", "z\r"]);
      emulator.device.settings.should.containDeep({ timestamps: 1, baudRate: 115_200 });
      emulator.persistentWrites.should.equal(3);
      ask("e1");
      emulator.powerCycle();
      emulator.device.settings.should.containDeep({ autoSend: false, timestamps: 0, baudRate: 57_600 });
    });

    it("starts by itself with the stored rate and filter", async () => {
      const { ask, hear, emulator } = plugIn({}, 250_000);
      ask("S5 M00006000 m00001FF0 O Q2");
      emulator.powerCycle();
      (await hear("200#", "300#")).should.equal("t3000\r");
      ask("t0200 Q0").should.eql([BEL, "\r"]);
      emulator.powerCycle();
      ask("X1 S5 O");
      (await hear("200#")).should.equal("t2000\r");
    });

    for (const [setUp, passed, stopped] of [
      ["W0 M00006000 m00001FF0", ["300#", "3FF#01", "355#R"], ["2FF#", "400#", "001#"]],
      ["W0 M00006000 m00001FE0", ["300#", "3FF#01"], ["355#R"]],
      ["W0 M246AFFFB m00000000", ["123#AB", "123#"], ["123#AC", "123#BB", "124#AB"]],
      ["W0 MC7F70000 m00000000", ["18FEF100#", "18FEE000#", "00001FFF#"], ["18FF0000#", "00002000#"]],
      ["W1 M24601122 m00000000", ["123#1122", "123#11", "123#"], ["123#1123", "123#12", "123#R", "122#"]],
      ["W1 MC7F78800 m00000000", ["18FEF100#01"], ["18FEF101#", "18FEF100#R"]],
    ]) {
      it(`filters like an SJA1000 after ${setUp}`, async () => {
        const { ask, hear } = plugIn({ autoSend: true });
        ask(`S6 ${setUp} O`).should.eql(ok(5));
        const delivered = [];
        for (const text of [...passed, ...stopped]) if (await hear(text)) delivered.push(text);
        delivered.should.eql(passed);
      });
    }

    it("survives python-can and slcand, byte by byte", async () => {
      for (const opening of ["C\rS6\r\rO\rO\r", "C\rS6\rF\rO\r"]) {
        const { write, hear, sent } = plugIn({ autoSend: true });
        for (const character of `${opening}t12a2beef\r`) write(character);
        [await sent(), await hear("321#01")].should.eql([["12A#BEEF"], "t321101\r"]);
      }
    });

    it("answers again after any noise", () => {
      const { write, ask } = plugIn();
      const property = fc.property(fc.uint8Array({ maxLength: 400, size: "max" }), (noise) => {
        write(`${Buffer.from(noise).toString("latin1")}\r`);
        ask("V").should.eql(["V1013\r"]);
      });
      fc.assert(property, { seed: 232 });
    });

    it("has fault switches", async () => {
      const { ask, emulator, sent } = plugIn({ autoSend: true });
      ask("S6 O");
      const faults = { refuseTransmits: 1, dropAcknowledgements: 1, dropReplies: 1, refuseCommands: "N" };
      Object.assign(emulator.faults, faults, { statusFlags: 0x24 });
      ask("t0010 t0020 t0030 V N F F").should.eql([BEL, "", "z\r", "", BEL, "F24\r", "F24\r"]);
      (await sent()).should.eql(["002#", "003#"]);
    });
  });

  describe("as another adapter", () => {
    for (const [dialect, answers, s7] of [
      ["lawicel", [BEL, "\r", "\r", "z\r", "Z\r", "\r"], 800_000],
      ["usbtin", [BEL, "\r", "\r", "z\r", "Z\r", "\r"], 800_000],
      ["nakakiyo", [BEL, "\r", "\r", "z\r", "Z\r", "\r"], 800_000],
      ["elmue", ["", ...ok(4), ""], 800_000],
      ["weact", [BEL, ...ok(5)], 800_000],
      ["elmue-old", Array(6).fill(""), 800_000],
      ["canable", Array(6).fill(""), 750_000],
      ["cantact", Array(6).fill(""), 750_000],
    ]) {
      it(`acknowledges like ${dialect}`, async () => {
        const { ask, sent } = plugIn({ dialect, autoSend: true }, s7);
        ask("C S7 O t0010 T000000020 C").should.eql(answers);
        (await sent()).should.eql(["001#", "00000002#"]);
      });
    }

    it("has a stock CANable's faults", async () => {
      const { ask, write, hear, sent } = plugIn({ dialect: "canable2" });
      ask("S6 M1 O t0010");
      write("\r");
      (await sent()).should.eql(["001#", "001#"]);
      (await hear("100#R2")).should.match(/^r1002\w{4}\r$/);
    });

    it("needs a Y for CAN FD on Elmue's firmware, again after each C", () => {
      const { ask } = plugIn({ dialect: "elmue" });
      ask("O b1000 C Y3 Y2 O b1000 C O b1000").should.eql(["\r", BEL, "", BEL, ...ok(3), "", "\r", BEL]);
    });

    it("goes into a WeAct's updater on a bare X", () => {
      const { ask, emulator } = plugIn({ dialect: "weact" });
      ask("X V").should.eql(["", ""]);
      emulator.powerCycle();
      ask("V")[0].should.startWith("WeAct");
    });

    it("refuses an unknown dialect", () => {
      (() => new SlcanEmulator({ bus: "none", dialect: "toString" })).should.throw(/dialect must be pcan-rs-232/);
    });
  });
});
