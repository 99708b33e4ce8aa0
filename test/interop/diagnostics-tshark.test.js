const { execFileSync } = require("node:child_process");
const { writeFileSync } = require("node:fs");
const { MASTER_REQUEST_ID } = require("#lib/core/lin-frame");
const { segment } = require("#lib/diagnostics/lin-transport/frames");
const { UDS_REQUESTS } = require("#lib/diagnostics/uds/requests");
const { next } = require("#support/events");
const { freshFolder } = require("#support/folder");
const { IDS, IsoTpRig } = require("#support/iso-tp-rig");
const { linPcap, socketCanPcap } = require("#support/pcap");

const pattern = (length) => Buffer.from(Array.from({ length }, (_, i) => (length + i * 7) % 251));
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, i) => from + i);
const hex = (bytes) => Buffer.from(bytes).toString("hex");

/** The frames of both ends, while one sends these messages and the other has to receive each unchanged. */
async function isoTpTraffic(messages, options = {}) {
  const rig = new IsoTpRig();
  const frames = [];
  rig.channel.subscribe(
    () => true,
    (frame) => frames.push(frame),
  );
  const sender = rig.open(options);
  const { txAddress: rxAddress, rxAddress: txAddress } = options;
  const receiver = rig.open({ ...options, txId: IDS.rxId, rxId: IDS.txId, txAddress, rxAddress });
  for (const message of messages) {
    const [received] = await Promise.all([next(receiver.received), sender.send(message)]);
    hex(received).should.equal(hex(message));
  }
  return frames;
}

describe("our diagnostic traffic in tshark", function () {
  this.timeout(120_000);
  const inFolder = freshFolder();
  const ISO_TP = ["-d", "can.subdissector,iso15765"];

  function tshark(capture, ...args) {
    writeFileSync(inFolder("capture.pcap"), capture);
    const all = ["-n", "-r", inFolder("capture.pcap"), "-T", "fields", ...args];
    return execFileSync("tshark", all, { encoding: "utf8", stdio: "pipe" }).trimEnd().split("\n");
  }

  /** The messages that tshark puts together, as hex. A malformed frame gives a line of its own. */
  function reassembled(capture, ...args) {
    const ends = "iso15765.message_type == 0 || iso15765.reassembled.length || _ws.malformed";
    return tshark(capture, ...args, "-Y", ends, "-e", "_ws.malformed", "-e", "data.data").map((line) => line.trim());
  }

  const LONG = [4094, 4095, 4096, 4097, 20_000];
  const EXTENDED = { addressing: "extended", txAddress: 0x12, rxAddress: 0xf1 };
  for (const [name, options, lengths] of [
    ["classic frames", { blockSize: 20 }, [...range(1, 21), ...LONG]],
    ["CAN FD", { fd: true, brs: true }, [...range(1, 130), ...LONG, 70_000]],
    [
      "CAN FD with extended addressing and padding",
      { fd: true, paddingByte: 0xaa, ...EXTENDED },
      [...range(1, 130), ...LONG],
    ],
    ...[8, 12, 16, 20, 24, 32, 48].map((frameLength) => [
      `CAN FD frames of ${frameLength} bytes`,
      { fd: true, frameLength },
      [...range(1, 2 * frameLength), 4096],
    ]),
  ]) {
    it(`is ISO-TP of up to ${lengths.at(-1)} bytes on ${name}`, async () => {
      const messages = lengths.map(pattern);
      const capture = socketCanPcap(await isoTpTraffic(messages, options));
      const addressing = `iso15765.addressing:${options.addressing ?? "normal"} addressing`;
      reassembled(capture, ...ISO_TP, "-o", addressing).should.eql(messages.map(hex));
    });
  }

  it("is LIN transport of up to 4,095 bytes", () => {
    const messages = [...range(1, 18), 101, 102, 255, 256, 4095].map(pattern);
    const frames = messages
      .flatMap((message) => segment(0x14, message))
      .map((data) => ({ id: MASTER_REQUEST_ID, data }));
    reassembled(linPcap(frames)).should.eql(messages.map(hex));
  });

  it("is the UDS request that the dialog names", async () => {
    const requests = [
      ["read-data", { identifier: "F190" }, "Read Data By Identifier 0xf190"],
      ["write-data", { identifier: "0100", data: [1, 2, 3, 4, 5] }, "Write Data By Identifier 0x0100 01 02 03 04 05"],
      ["session", { session: "programming" }, "Diagnostic Session Control Programming Session"],
      ["session", { session: "extended" }, "Diagnostic Session Control Extended Diagnostic Session"],
      ["session", { session: "safety-system" }, "Diagnostic Session Control Safety System Diagnostic Session"],
      ["reset", {}, "ECU Reset Hard Reset"],
      ["reset", { kind: "soft" }, "ECU Reset Soft Reset"],
      ["read-trouble-codes", { statusMask: "08" }, "Read DTC Information Report DTC by Status Mask 08"],
      ["clear-trouble-codes", {}, "Clear Diagnostic Information"],
      ["routine", { identifier: "0200", data: [7] }, "Routine Control Start routine 0x0200 07"],
      ["routine", { identifier: "0200", action: "stop" }, "Routine Control Stop routine 0x0200"],
      ["routine", { identifier: "0200", action: "results" }, "Routine Control Request routine result 0x0200"],
    ];
    const frames = await isoTpTraffic(requests.map(([name, args]) => UDS_REQUESTS[name].encode(args)));
    const uds = ["-d", "iso15765.subdissector,uds", "-Y", "uds", "-e", "_ws.col.Info"];
    tshark(socketCanPcap(frames), ...ISO_TP, ...uds)
      .map((line) => line.replace(/\s+/g, " ").trim())
      .should.eql(requests.map(([, , words]) => `Request ${words}`));
  });
});
