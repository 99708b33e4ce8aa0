const { spawn } = require("node:child_process");
const { once } = require("node:events");
const { join } = require("node:path");
const { createInterface } = require("node:readline");
const { createConnection } = require("#lib/connect");
const { IsoTp } = require("#lib/diagnostics/iso-tp/index");
const { serveTcp } = require("#lib/simulation/serve");
const { SlcanEmulator } = require("#lib/simulation/slcan/index");
const { Inbox } = require("#support/events");

/** Around the ends of a single frame, of the first consecutive ones, of the sequence numbers and of the length. */
const LENGTHS = [1, 6, 7, 8, 11, 12, 13, 14, 111, 112, 255, 256, 4095];
const PATIENT = { sendTimeoutMs: 20_000, flowControlTimeoutMs: 20_000, consecutiveTimeoutMs: 20_000 };

const pattern = (length, step) => Buffer.from(Array.from({ length }, (_, i) => (length + i * step) % 251));

describe("ISO-TP against scapy", function () {
  this.timeout(120_000);
  const cleanUps = [];

  afterEach(async () => {
    while (cleanUps.length > 0) await cleanUps.pop()();
  });

  async function startScapy(options) {
    const emulator = new SlcanEmulator({ bus: "scapy", dialect: "pcan-rs-232", autoSend: true });
    const server = await serveTcp(emulator);
    cleanUps.push(() => server.close().finally(() => emulator.dispose()));
    const channel = `socket://${server.host}:${server.port}`;
    const child = spawn("/usr/bin/python3", [join(__dirname, "iso_tp_peer.py"), channel, JSON.stringify(options)]);
    const [lines, ended] = [new Inbox(), once(child, "close")];
    let errors = "";
    child.stderr.on("data", (text) => (errors += text));
    createInterface({ input: child.stdout }).on("line", lines.push);
    cleanUps.push(() => (child.kill(), ended));
    const failed = async () => {
      await ended;
      throw new Error(`scapy (Debian: python3-scapy, python3-can, python3-serial) ended: ${errors}`);
    };
    const line = () => Promise.race([lines.one(), failed()]);
    (await line()).should.equal("ready");
    const send = (text) => child.stdin.write(`${text}\n`);
    return { send, receive: () => (send(""), line()) };
  }

  async function startOurs(options) {
    const connection = createConnection({ driver: "virtual", bus: "scapy" });
    cleanUps.push(() => connection.dispose());
    connection.open();
    await connection.ready();
    const tp = new IsoTp(connection.channel(), { ...PATIENT, ...options });
    cleanUps.push(() => tp.close());
    const inbox = new Inbox();
    tp.received.on((message) => inbox.push(Buffer.from(message).toString("hex")));
    tp.failed.on((error) => inbox.push(error.message));
    return { tp, inbox };
  }

  for (const [name, ours, theirs] of [
    ["normal addressing", { txId: "7E0", rxId: "7E8" }, { tx_id: 0x7e8, rx_id: 0x7e0 }],
    [
      "extended addressing, padding, blocks and STmin",
      {
        ...{ txId: "6F1", rxId: "612", addressing: "extended", txAddress: 0x12, rxAddress: 0xf1 },
        ...{ paddingByte: 0xaa, blockSize: 20, stMinMs: 1 },
      },
      { tx_id: 0x612, rx_id: 0x6f1, ext_address: 0xf1, rx_ext_address: 0x12, padding: true, bs: 17, stmin: 1 },
    ],
    [
      "mixed addressing on 29-bit ids, and STmin in microseconds",
      { txId: "18CE10F1", rxId: "18CEF110", addressing: "mixed", txAddress: 0x55, stMinMs: 0.5 },
      { tx_id: 0x18cef110, rx_id: 0x18ce10f1, ext_address: 0x55, stmin: 0xf5 },
    ],
  ]) {
    it(`carries up to 4,095 bytes in both directions with ${name}`, async () => {
      const { tp, inbox } = await startOurs(ours);
      const scapy = await startScapy(theirs);
      for (const length of LENGTHS) {
        const [request, response] = [pattern(length, 7), pattern(length, 11).toString("hex")];
        scapy.send(response);
        (await inbox.one()).should.equal(response);
        await tp.send(request);
        (await scapy.receive()).should.equal(request.toString("hex"));
      }
    });
  }
});
