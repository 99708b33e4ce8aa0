const { spawn } = require("node:child_process");
const { once } = require("node:events");
const { join } = require("node:path");
const { createInterface } = require("node:readline");
const { createConnection } = require("#lib/connect");
const { frameText, parseFrameText } = require("#lib/core/frame-text");
const { anyId } = require("#lib/core/id-filter");
const { Inbox } = require("#support/events");
const { scripts } = require("../../package.json");

describe("npm run emulate", () => {
  const running = [];

  function emulate(...args) {
    const cwd = join(__dirname, "..", "..");
    const child = spawn(process.execPath, [...scripts.emulate.split(" ").slice(1), ...args], { cwd });
    const lines = new Inbox();
    for (const input of [child.stdout, child.stderr]) createInterface({ input }).on("line", lines.push);
    running.push({ child, lines, ended: once(child, "close") });
    return running.at(-1);
  }

  async function checkRefused(args, text) {
    const { lines, ended } = emulate(...args);
    (await lines.one()).should.match(text);
    (await ended)[0].should.equal(1);
  }

  afterEach(() => Promise.all(running.splice(0).map(({ child, ended }) => (child.kill(), ended))));

  it("serves an emulator with its options, joins its bus to the terminal, and explains a busy port", async () => {
    const { child, lines } = emulate("slcan", "--bus", "bench", "--set", "serialNumber=0042");
    const [, host, port] = /TCP (127\.0\.0\.1):(\d+)/.exec((await lines.take(2))[0]);
    const connection = createConnection({ driver: "slcan", transport: "tcp", host, port });
    const received = new Inbox();
    connection.channel().subscribe(anyId, (frame, own) => own || received.push(frameText(frame)));
    connection.open();
    try {
      await connection.channel().send(parseFrameText("123#01"));
      connection.identity.serialNumber.should.equal("0042");
      (await lines.one()).should.equal("bench 123#01");
      child.stdin.write("nonsense\n456#02\n");
      (await lines.one()).should.match(/"nonsense" is not a frame/);
      (await received.one()).should.equal("456#02");
    } finally {
      await connection.dispose();
    }
    await checkRefused(["slcan", "--port", port], /another program uses it/);
  });

  it("says what is wrong with its arguments", () =>
    Promise.all([
      checkRefused(["virtual"], /The driver must be .*slcan/),
      checkRefused(["slcan", "--udp"], /does not use UDP/),
      checkRefused(["slcan", "--set", "dialekt=weact"], /no option "dialekt"; it takes dialect/),
    ]));
});
