const fc = require("fast-check");
const { hexBytes } = require("#lib/core/text");
const { COMMANDS, OK, RECEIVED_CAN, RECEIVED_LIN, WRITE_CAN, WRITE_LIN } = require("../../adapters/pcan-lin/printed");
const { Bench, bytes, use } = require("../../adapters/pcan-lin/rig");

class Host extends Bench {
  output = [];
  port = this.emulator.connect({ write: (chunk) => this.output.push(...chunk), close() {} });

  heard() {
    return hexBytes(this.output.splice(0), " ");
  }

  ask(message) {
    this.port.write(bytes(message));
    return this.heard();
  }

  /** Frames a control code and its parameters, and gives the reply's first parameter. */
  returnCode(text) {
    const body = [bytes(text).length - 1, ...bytes(text)];
    return bytes(this.ask(hexBytes([2, ...body, body.reduce((sum, byte) => sum ^ byte)])))[2];
  }

  set(...texts) {
    for (const text of texts) this.returnCode(text).should.equal(0, text);
  }
}

describe("PCAN-LIN emulator", () => {
  const start = use(Host);

  for (const [request, reply, name] of COMMANDS.filter((row) => row[2] !== "reset-module")) {
    it(`answers ${request} (${name}) as printed`, () => {
      const host = start();
      if (name === "read-scheduler-entry" || name === "set-master-status") host.set("A8 32 00 10");
      host.ask(request).should.equal(reply);
    });
  }

  it("resets to its flash with a line of text, and loads its defaults in silence", () => {
    const host = start();
    host.set("A7 05", "C3", "A7 06");
    Buffer.from(bytes(host.ask("02 00 C4 C4")))
      .toString()
      .should.equal("PCAN-LIN Ver. 02.02.01 HS-CAN/01.01.01 (c) PEAK-System Technik GmbH\r\n");
    host.ask("02 00 93 93").should.equal("02 02 05 00 07");
    host.ask("02 00 C2 C2").should.equal("");
    host.ask("02 00 93 93").should.equal("02 02 00 00 02");
    [host.emulator.flash.retries, host.emulator.persistentWrites].should.eql([5, 1]);
  });

  it("sends the printed frames, and forwards them only when told to", async () => {
    const host = start();
    const traffic = async () => {
      await host.putOnCan("010#010203");
      await host.header(0x20, "01020304F5");
      return host.heard();
    };
    (await traffic()).should.equal("");
    host.set("60 04", "A0 04", "A5 01");
    (await traffic()).should.equal(`${RECEIVED_CAN} ${RECEIVED_LIN}`);
    for (const [request, reply] of [WRITE_CAN, WRITE_LIN]) host.ask(request).should.equal(reply);
    await host.clock.advance(10);
    [host.onCan, host.onLin].should.eql([["010#010203"], ["20#01020304F5"]]);
  });

  it("reads a slave as the vendor describes, with retries and counters", async () => {
    const host = start();
    host.set("A0 84", "A5 01", "AB 04 01 08", "A7 01");
    for (const [answer, report] of [
      ["123456789ABCDEFFB4", "02 A9 81 12 34 56 78 9A BC DE FF 27"],
      ["123456789ABCDEFF00", "02 A1 48 E9"],
      [undefined, "02 A1 4A EB"],
    ]) {
      host.answers.set(1, answer);
      host.ask("02 01 81 81 01").should.equal(OK);
      await host.clock.advance(20);
      host.heard().should.equal(report);
    }
    host.onLin.should.have.length(4);
    host.ask("02 00 98 98").should.equal("02 0E 00 00 00 00 00 00 01 00 00 00 01 00 00 00 0E");
    host.set("B7");
    host.ask("02 00 98 98").should.equal("02 0E 00 00 00 00 00 00 00 00 00 00 01 00 00 00 0F");
  });

  for (const [shortErrorLength, report] of [
    [true, "02 94 24 02 D9 01 80 EA"],
    [false, "02 95 24 02 D9 01 80 EB"],
  ]) {
    it(`reports a CAN error as ${report}, if both bits are set`, () => {
      const host = start({ shortErrorLength });
      for (const mask of ["80", "04", "84"]) {
        host.set(`60 ${mask}`);
        host.emulator.reportCanError(2, 0xd9, 1, 0x80);
        host.heard().should.equal(mask === "84" ? report : "");
      }
    });
  }

  for (const [what, request, returnCode, ...before] of [
    ["a LIN bit in the CAN forward mask", "60 01", 3],
    ["a CAN bit in the LIN forward mask", "A0 02", 3],
    ["a counter reset on CAN", "74", 4],
    ["another baud rate", "1F 01 96", 5],
    ["LIN at 999 bit/s", "9F E7 03", 5],
    ["one id's length of 0", "AB 04 01 00", 5],
    ["a 51st entry", "A8 0A 00 01", 5, ...Array(50).fill("A8 0A 00 01")],
    ["starting an empty scheduler", "A4 01", 6],
    ["slave data of another length", "A9 01 10 01", 7],
    ["a LIN frame of another length", "81 10 01", 7, "A5 01"],
    ["a remote frame with a length", "41 41 10 00", 7],
    ["a missing parameter", "5F 1C", 7],
    ["an unknown command", "C9", 9],
    ["a frame while CAN is off", "41 00 10 00", 0x0a, "5E 00"],
    ["a header with slave termination", "81 81", 0x0b],
    ["a header while the scheduler runs", "81 81", 0x0b, "A5 01", "A8 0A 00 01", "A4 01"],
    ["a slot of no time", "A8 00 00 01", 0x0c],
  ]) {
    it(`refuses ${what}`, () => {
      const host = start();
      host.set(...before);
      host.returnCode(request).should.equal(returnCode);
    });
  }

  it("answers a wrong checksum under the request's number, and counts it", () => {
    const host = start();
    host.ask("02 30 93 00").should.equal("02 31 01 30");
    host.ask("02 00 18 18").should.equal("02 06 00 00 00 00 01 00 07");
  });

  it("uses a new rate only after initialising", async () => {
    const host = start();
    host.set("A0 84", "9F 80 25");
    await host.header(0x20, "01020304F5");
    host.heard().should.equal(RECEIVED_LIN);
    host.set("80");
    await host.header(0x20, "01020304F5");
    host.heard().should.equal("02 A1 44 E5");
  });

  it("cuts and pads slave data with its length, and takes new data from CAN", async () => {
    const host = start();
    host.set("A9 01 10 01 02", "AE 01 10 01", "AB 04 10 03");
    (await host.header(0x10)).should.equal("0102FFFC");
    host.set("AB 04 10 01");
    await host.putOnCan("050#07");
    (await host.header(0x10)).should.equal("07F8");
  });

  it("answers any well-formed request with a message or a restart", () => {
    const host = start();
    const parameters = fc.array(fc.oneof(fc.nat(9), fc.nat(255)), { maxLength: 10 });
    const codes = fc.nat(255).filter((code) => code !== 0xc2);
    const property = fc.property(codes, parameters, (code, rest) => {
      host.returnCode(hexBytes([code, ...rest])).should.be.a.Number();
    });
    fc.assert(property, { seed: 5, numRuns: 3000 });
  });
});
