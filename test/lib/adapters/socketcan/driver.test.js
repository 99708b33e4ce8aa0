const { socketCan } = require("#lib/adapters/socketcan/index");
const { createConnection } = require("#lib/connect");
const { frameText, parseFrameText } = require("#lib/core/frame-text");
const { anyId } = require("#lib/core/id-filter");
const { ManualClock, settle } = require("#support/clock");
const { failure, reaches } = require("#support/events");
const { numberedFrames } = require("#support/frames");
const { FakeKernel } = require("#support/socketcan/kernel");
const { optionalDependencies } = require("../../../../package.json");

const FRAME = parseFrameText("123#11");
const report = (id, detail = 0) => ({ id, error: true, data: [0, detail, 0, 0, 0, 0, 0, 0] });

describe("the SocketCAN driver", () => {
  let clock, kernel, can0, connection, channel, warnings;
  beforeEach(() => {
    clock = new ManualClock();
    kernel = new FakeKernel(clock);
    [can0, connection, warnings] = [kernel.interfaces.can0, undefined, []];
  });
  afterEach(async () => {
    if (connection) await clock.run(connection.dispose());
    await settle();
    [kernel.running, clock.pendingTimers].should.eql([[], 0]);
  });

  async function open(can = {}, path = "can0") {
    connection = createConnection({ driver: "socketcan", path, can: [can] }, { clock, definition: socketCan(kernel) });
    channel = connection.channel();
    connection.log.on(({ level, text }) => level === "warn" && warnings.push(text));
    connection.open();
    await settle();
  }
  const isDown = (code, message) => connection.lastError.should.match({ code, message });

  describe("says what to do", () => {
    it("when the module does not load, and connects once it does", async () => {
      kernel.loadError = new Error("Cannot find module 'socketcan'\nRequire stack:\n- somewhere");
      await open();
      connection.state.should.equal("disconnected");
      isDown(
        "UNSUPPORTED",
        /did not load \(Cannot find module 'socketcan'\)\. .*build-essential.*npm install socketcan/,
      );
      connection.lastError.message.should.containEql(`socketcan@'${optionalDependencies.socketcan}'`);
      kernel.loadError = undefined;
      await clock.run(reaches(connection, "connected"));
    });

    const CASES = [
      ["on another system", () => (kernel.platform = "win32"), {}, "UNSUPPORTED", /only on Linux/],
      [
        "without any interface",
        () => delete kernel.interfaces.can0,
        {},
        "NOT_CONNECTED",
        /no interface can0.*CAN support/,
      ],
      ["without raw sockets", () => (kernel.socketError = new Error("vague")), {}, "NOT_CONNECTED", /modprobe can_raw/],
      [
        "for a classic interface",
        () => {},
        { dataBitrate: 2e6 },
        "UNSUPPORTED",
        /can0 down && .* dbitrate 2000000 fd on"/,
      ],
      ["for a controller that acknowledges", () => {}, { listenOnly: true }, "UNSUPPORTED", /500000 listen-only on"/],
      [
        "when listen-only cannot be read",
        () => (kernel.link = undefined),
        { listenOnly: true },
        "UNSUPPORTED",
        /iproute2/,
      ],
      [
        "when the interface is down",
        () => (can0.up = false),
        { bitrate: 250_000 },
        "NOT_CONNECTED",
        'can0 is down; run "sudo ip link set can0 up type can bitrate 250000"',
      ],
    ];
    for (const [title, arrange, can, code, message] of CASES) {
      it(`${title}, once, and makes no socket`, async () => {
        arrange();
        await open(can);
        await clock.advance(20_000);
        isDown(code, message);
        [warnings.length, kernel.channels].should.eql([1, []]);
      });
    }

    it("for a name that is missing, with those that exist", async () => {
      await open({}, "can1");
      isDown("NOT_CONNECTED", "There is no interface can1. This machine has can0");
    });

    it("for another kind of interface", async () => {
      await open({}, "eth0");
      isDown("INVALID_CONFIG", /^eth0 is not a CAN interface/);
    });

    it("for a name that no interface can have", async () => {
      for (const path of [undefined, "", "/dev/ttyUSB0", "..", "can 0", "${CAN}", "can0123456789abc"]) {
        await failure(() => createConnection({ driver: "socketcan", path }), "INVALID_CONFIG", /The CAN interface/);
      }
    });
  });

  it("takes the interface's bit rates, and warns where the settings differ", async () => {
    can0.fd = true;
    Object.assign(kernel.link, { bitrate: 250_000, dataBitrate: 4e6 });
    await open({ dataBitrate: 2e6 });
    channel.settings.should.eql({ bitrate: 250_000, dataBitrate: 4e6, listenOnly: false });
    connection.identity.should.have.properties({ kernelDriver: "mcp251x", bitrate: 250_000, moduleVersion: "4.0.7" });
    warnings.should.match([/runs at 250000 and 4000000 bit\/s, not at the 500000 and 2000000/]);
  });

  it("works without the ip command", async () => {
    kernel.link = undefined;
    await open();
    await channel.send(FRAME);
    [kernel.sent, channel.busState, warnings].should.eql([[FRAME], "active", []]);
  });

  it("is listen-only for as long as the controller is", async () => {
    kernel.link.listenOnly = true;
    await open({ listenOnly: true });
    connection.state.should.equal("connected");
    kernel.link.listenOnly = false;
    await clock.run(reaches(connection, "disconnected"), 6000);
    isDown("UNSUPPORTED", /not in listen-only mode/);
  });

  it("refuses frames for a controller that somebody else made listen-only", async () => {
    kernel.link.listenOnly = true;
    await open();
    await failure(channel.send(FRAME), "UNSUPPORTED", /listen-only off"/);
    [kernel.sent, warnings.length].should.eql([[], 1]);
  });

  it("turns error frames into the bus state and overruns, and hands them on", async () => {
    await open();
    const steps = [[4, 0x08], [0x20], [4, 0x14], [4, 0x40], [0x40], [0x100], [4, 0x01]];
    const states = steps.map((step) => (kernel.receive(report(...step)), channel.busState));
    states.should.eql(["warning", "warning", "passive", "active", "off", "active", "active"]);
    channel.counters.should.have.properties({ errorFrames: 7, received: 0, overruns: 1 });
  });

  it("asks the controller only while it is in trouble, and so finds a recovery without an error frame", async () => {
    kernel.link.state = "passive";
    await open();
    channel.busState.should.equal("passive");
    kernel.link.state = "active";
    await clock.advance(60_000);
    [channel.busState, kernel.questions].should.eql(["active", 2]);
  });

  it("refuses frames while bus off, and keeps the link", async () => {
    await open();
    [can0.carrier, kernel.link.state] = [false, "off"];
    await clock.advance(1000);
    await failure(channel.send(FRAME), "BUS_ERROR", /bus off.*restart-ms/);
    [can0.carrier, kernel.link.state] = [true, "active"];
    await clock.advance(1000);
    await channel.send(FRAME);
    [kernel.sent, channel.busState, connection.counters.reconnects].should.eql([[FRAME], "active", 0]);
  });

  it("waits while the kernel's queue is full, and keeps the order", async () => {
    await open();
    const frames = numberedFrames(30);
    kernel.room = 0;
    const sent = channel.send(frames);
    for (let round = 0; round < 3; round++) {
      await clock.advance(600);
      kernel.room = 10;
    }
    await clock.run(sent);
    kernel.sent.should.eql(frames);
  });

  it("fails all that waits when the queue stays full for a second, and sends none of it later", async () => {
    await open();
    kernel.room = 0;
    const failed = numberedFrames(20).map((frame) => failure(channel.send(frame), "REFUSED", /nobody acknowledges/));
    await clock.run(Promise.all(failed), 1100);
    kernel.room = Infinity;
    await clock.run(channel.send(FRAME));
    [kernel.sent, channel.counters.notSent, connection.counters.reconnects].should.eql([[FRAME], 20, 0]);
  });

  for (const version of ["4.0.7", "4.3.1"]) {
    it(`with ${version}, fails a waiting frame when the interface goes down, and comes back`, async () => {
      Object.assign(kernel, { version, room: 0 });
      await open();
      const failed = failure(channel.send(FRAME), "NOT_CONNECTED", /can0 is down/);
      kernel.down();
      await clock.run(failed, 5);
      [can0.up, kernel.room] = [true, Infinity];
      await clock.run(reaches(connection, "connected"));
      [kernel.sent, kernel.running.length, warnings.length].should.eql([[], 1, 1]);
    });

    it(`with ${version}, finds an idle interface down`, async () => {
      kernel.version = version;
      await open();
      kernel.down();
      await clock.run(reaches(connection, "disconnected"), 1000);
    });
  }

  const DEAF = {
    "was down for a moment": () => (kernel.down(), (can0.up = true)),
    "was removed and has come back": () => can0.index++,
    "is no longer read": () => kernel.threadIds.delete(kernel.running[0].thread),
  };
  for (const [title, arrange] of Object.entries(DEAF)) {
    it(`makes a new socket when the interface ${title}`, async () => {
      await open();
      arrange();
      await clock.advance(2000);
      kernel.receive(FRAME);
      [connection.counters.reconnects, kernel.channels.length, channel.counters.received].should.eql([1, 2, 1]);
    });
  }

  it("can be closed by a subscriber, and while it opens", async () => {
    await open();
    channel.subscribe(anyId, () => connection.session.driver.dispose(new Error("closed")));
    kernel.receive(FRAME);
    await clock.run(connection.close());
    kernel.controller = async () => void (await connection.close());
    connection.open();
    await settle();
    kernel.channels.should.have.length(1);
  });

  it("keeps the kernel's timestamp, also after 2038, and counts a frame that no bus carries", async () => {
    await open();
    const heard = [];
    channel.subscribe(anyId, (frame) => heard.push([frameText(frame), frame.timestampMs]));
    kernel.running[0].emit("onMessage", { id: 1, data: Buffer.of(2), ts_sec: -(2 ** 31), ts_usec: 1500 });
    kernel.receive({ id: 1, data: Buffer.alloc(13) });
    [heard, connection.counters.malformed].should.eql([[["001#02", 2 ** 31 * 1000 + 1.5]], 1]);
  });

  it("counts an overrun when the interface had more frames than the socket gave", async () => {
    await open();
    can0.receivedFrames += 50;
    await clock.advance(20_000);
    channel.counters.overruns.should.equal(1);
    warnings.should.match([/were lost.*rmem_default/]);
  });

  it("counts none for frames that were only read late, or for its own", async () => {
    kernel.link.countsOwnFrames = true;
    await open();
    for (let round = 0; round < 8; round++) {
      const atMs = clock.epochMs();
      can0.receivedFrames += 50;
      await clock.advance(1000);
      can0.receivedFrames -= 50;
      // The kernel stamps a socket's first frames only as they are read.
      for (const frame of numberedFrames(50)) kernel.receive(frame, round === 0 ? clock.epochMs() + 1 : atMs);
      await clock.run(channel.send(numberedFrames(20)));
    }
    await clock.advance(10_000);
    channel.counters.overruns.should.equal(0);
  });
});
