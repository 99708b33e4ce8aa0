const fs = require("node:fs");
const { linux } = require("#lib/adapters/socketcan/linux");
const { createConnection } = require("#lib/connect");
const { errorKinds } = require("#lib/core/error-frame");
const { frameText, parseFrameText } = require("#lib/core/frame-text");
const { anyId } = require("#lib/core/id-filter");
const { attachToCanBus } = require("#lib/simulation/can-bus");
const { serveTcp } = require("#lib/simulation/serve");
const { SlcanEmulator } = require("#lib/simulation/slcan/index");
const { Inbox, failure, next, reaches } = require("#support/events");
const { numberedFrames } = require("#support/frames");
const { Pty } = require("#support/pty");
const { addVcan, candump, removeInterface, run, startTool, until } = require("#support/socketcan/vcan");
const { collectGarbage } = require("#support/usage");

const CLASSIC = ["123#DEADBEEF", "000#", "1FFFFFFF#0011223344556677", "00000123#01", "2A1#R", "18FEF100#R4"];

describe("SocketCAN in a real kernel", () => {
  let connection, channel, heard, warnings, cleanUps;
  beforeEach(() => {
    cleanUps = [() => removeInterface("vcan0")];
    addVcan("vcan0");
  });
  afterEach(async () => {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  });

  function open(can = {}, path = "vcan0") {
    const opened = (connection = createConnection({ driver: "socketcan", path, can: [can] }));
    cleanUps.push(() => opened.dispose());
    [channel, heard, warnings] = [connection.channel(), new Inbox(), new Inbox()];
    const [frames, texts] = [heard, warnings];
    channel.subscribe(anyId, (frame, own) => own || frames.push(frameText(frame)));
    connection.log.on(({ level, text }) => level === "warn" && texts.push(text));
    connection.open();
  }
  const connect = (...args) => (open(...args), reaches(connection, "connected"));
  const send = (...texts) => channel.send(texts.map(parseFrameText));

  async function dump(name = "vcan0") {
    const tool = await candump(name);
    cleanUps.push(tool.stop);
    return tool;
  }

  async function worksBothWays(texts = ["321#01"]) {
    await reaches(connection, "connected");
    const tool = await dump();
    await send(...texts);
    (await tool.frames(texts.length)).should.eql(texts);
    await tool.stop();
    for (const text of texts) run(`cansend vcan0 ${text}`);
    (await heard.take(texts.length)).should.eql(texts);
  }

  /** Runs the command that a message gives. */
  function follow(message) {
    const [, commands] = /run "(.+?)"/.exec(message);
    for (const command of commands.split(" && ")) run(command.replace(/^sudo /, ""));
  }

  it("exchanges classic and remote frames with cansend and candump", async () => {
    await connect();
    await worksBothWays(CLASSIC);
  });

  it("sends CAN FD frames with their flags, and receives them with their data", async () => {
    await connect({ dataBitrate: 2_000_000 });
    const [long, medium] = ["A5".repeat(64), "5A".repeat(12)];
    const texts = [`123##1${long}`, `18FEF100##0${medium}`, "123##1AA"];
    const tool = await dump();
    await send(...texts);
    (await tool.frames(3)).should.eql(texts);
    for (const text of texts) run(`cansend vcan0 ${text}`);
    (await heard.take(3)).should.eql([`123##0${long}`, `18FEF100##0${medium}`, "123#AA"]);
  });

  it("refuses CAN FD on a classic interface, with a command that mends it", async () => {
    run("ip link set vcan0 down");
    run("ip link set vcan0 mtu 16 up");
    open({ dataBitrate: 2_000_000 });
    await reaches(connection, "disconnected");
    connection.lastError.code.should.equal("UNSUPPORTED");
    follow(connection.lastError.message);
    await worksBothWays([`123##0${"00".repeat(16)}`]);
  });

  it("turns error frames into the bus state", async () => {
    await connect();
    for (const [text, state, kinds] of [
      ["20000004#0008000000000000", "warning", ["error-warning"]],
      ["20000024#0020000000000000", "passive", ["error-passive", "no-acknowledge"]],
      ["20000040#0000000000000000", "off", ["bus-off"]],
      ["20000100#0000000000000000", "active", []],
    ]) {
      const reported = next(channel.errorFrames);
      run(`cansend vcan0 ${text}`);
      [errorKinds(await reported), channel.busState].should.eql([kinds, state]);
    }
    heard.items.should.eql([]);
  });

  it("refuses frames while there is no carrier, as when bus off", async () => {
    run("ip link add near up type vxcan peer name far");
    cleanUps.push(() => removeInterface("near"));
    await connect({}, "near");
    channel.busState.should.equal("off");
    await failure(send("123#01"), "BUS_ERROR");
    run("ip link set far up");
    await next(channel.busStateChanged, (state) => state === "active");
    const tool = await dump("far");
    await send("123#02");
    (await tool.frames(1)).should.eql(["123#02"]);
  });

  it("waits for a full kernel queue, and loses nothing", async () => {
    run("tc qdisc add dev vcan0 root tbf rate 20kbit burst 160 limit 160");
    await connect();
    const [tool, frames] = [await dump(), numberedFrames(200)];
    await channel.send(frames);
    (await tool.frames(200)).should.eql(frames.map(frameText));
    JSON.parse(run("tc -s -j qdisc show dev vcan0"))[0].drops.should.be.above(0, "the queue was never full");
  });

  it("gives up on a queue that stays full, and sends none of those frames later", async () => {
    run("tc qdisc add dev vcan0 root pfifo limit 0");
    await connect();
    await Promise.all(numberedFrames(50).map((frame) => failure(channel.send(frame), "REFUSED", /stays full/)));
    const tool = await dump();
    run("tc qdisc delete dev vcan0 root");
    await send("321#01");
    [await tool.frames(1), connection.counters.reconnects].should.eql([["321#01"], 0]);
  });

  it("counts an overrun for frames that came while the event loop was blocked", async () => {
    await connect();
    run("cangen vcan0 -g 0 -n 2000");
    (await warnings.one()).should.match(/were lost/);
    channel.counters.overruns.should.equal(1);
    channel.counters.received.should.be.below(2000);
  });

  it("waits for an interface that is missing, and then down", async () => {
    removeInterface("vcan0");
    open();
    (await warnings.one()).should.match(/^There is no interface vcan0/);
    run("ip link add vcan0 type vcan");
    await until(() => /is down/.test(connection.lastError.message));
    follow(connection.lastError.message);
    await worksBothWays();
  });

  const OUTAGES = {
    "goes down and up": [() => run("ip link set vcan0 down"), () => run("ip link set vcan0 up"), /is down/],
    "is removed and comes back": [() => removeInterface("vcan0"), () => addVcan("vcan0"), /no interface|is down/],
  };
  for (const [title, [cut, restore, message]] of Object.entries(OUTAGES)) {
    it(`recovers when the interface ${title}, idle or sending`, async () => {
      await connect();
      cut();
      (await warnings.one()).should.match(message);
      restore();
      await worksBothWays();
      cut();
      await failure(send("666#66"), "NOT_CONNECTED", message);
      restore();
      await worksBothWays();
      connection.counters.reconnects.should.equal(2);
    });

    it(`hears again when the interface ${title} between two probes`, async () => {
      await connect();
      cut();
      restore();
      cleanUps.push(startTool("cangen", "vcan0", "-g", "50", "-I", "321", "-L", "0").stop);
      (await heard.one()).should.equal("321#");
    });
  }

  it("hears again after a signal was given to the module's reading thread", async () => {
    const handler = () => {};
    process.on("SIGWINCH", handler);
    cleanUps.push(() => process.off("SIGWINCH", handler));
    await connect();
    const { reader } = connection.session.driver.socket;
    await until(() => /^\d+ \(.*\) S/.test(fs.readFileSync(`/proc/self/task/${reader}/stat`, "utf8")));
    process.kill(Number(reader), "SIGWINCH");
    cleanUps.push(startTool("cangen", "vcan0", "-g", "50", "-I", "321", "-L", "0").stop);
    (await heard.take(3)).should.eql(["321#", "321#", "321#"]);
  });

  it("leaves no thread and no socket after many connections under traffic", async () => {
    const sockets = () =>
      ["all", "fil"].map((list) => fs.readFileSync(`/proc/net/can/rcvlist_${list}`, "utf8")).join("");
    const traffic = startTool("cangen", "vcan0", "-g", "5");
    cleanUps.push(traffic.stop);
    const readers = [];
    for (let round = 0; round < 10; round++) {
      await connect();
      readers.push(connection.session.driver.socket.reader);
      await heard.one();
      await connection.close();
      collectGarbage();
    }
    await traffic.stop();
    await until(() => (collectGarbage(), !/ raw$/m.test(sockets())));
    linux()
      .threads()
      .filter((id) => readers.includes(id))
      .should.eql([]);
  });

  describe("with the kernel's slcand on the SLCAN emulator", () => {
    let onBus, station;
    async function attach(...options) {
      const emulator = new SlcanEmulator({ bus: "slcand", dialect: "usbtin" });
      const server = await serveTcp(emulator);
      const pty = await Pty.open(server.port);
      onBus = new Inbox();
      station = attachToCanBus("slcand", { bitrate: () => 250_000, receive: (frame) => onBus.push(frameText(frame)) });
      cleanUps.push(
        () => emulator.dispose(),
        station.detach,
        server.close,
        () => pty.close(),
      );
      const opened = new Inbox();
      emulator.heard.on((bytes) => opened.push(Buffer.from(bytes).toString()));
      cleanUps.push(startTool("slcand", "-F", ...options, fs.realpathSync(pty.path), "slcan0").stop);
      await until(() => fs.existsSync("/sys/class/net/slcan0"));
      return () => opened.until((chunks) => /[OL]\r/.test(chunks.join("")));
    }

    it("carries frames between can-utils and the simulated bus", async () => {
      const channelOpen = await attach("-o", "-c", "-s5");
      run("ip link set slcan0 up");
      await channelOpen();
      const tool = await dump("slcan0");
      for (const text of CLASSIC) station.send(parseFrameText(text));
      (await tool.frames(CLASSIC.length)).should.eql(CLASSIC);
      for (const text of CLASSIC) run(`cansend slcan0 ${text}`);
      (await onBus.take(CLASSIC.length)).should.eql(CLASSIC);
    });

    it("takes the controller's bit rate, and is listen-only only once the controller is", async () => {
      await attach();
      run("ip link set slcan0 up type can bitrate 250000");
      await connect({}, "slcan0");
      [channel.settings.bitrate, channel.busState].should.eql([250_000, "active"]);
      (await warnings.one()).should.match(/runs at 250000 bit\/s/);
      await send(...CLASSIC);
      (await onBus.take(CLASSIC.length)).should.eql(CLASSIC);
      await connection.close();

      open({ bitrate: 250_000, listenOnly: true }, "slcan0");
      await reaches(connection, "disconnected");
      connection.lastError.message.should.match(/not in listen-only mode/);
      follow(connection.lastError.message);
      await reaches(connection, "connected");
      await until(() => (station.send(parseFrameText("123#01")), heard.items.length > 0));
      heard.items[0].should.equal("123#01");
    });
  });
});
