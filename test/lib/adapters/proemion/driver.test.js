const fc = require("fast-check");
const { createConnection } = require("#lib/connect");
const { errorKinds } = require("#lib/core/error-frame");
const { frameText } = require("#lib/core/frame-text");
const { MODELS } = require("#lib/simulation/proemion/models");
const { settle } = require("#support/clock");
const { failure } = require("#support/events");
const { bytes, packet, useRigs } = require("./rig");

const EXAMPLE_FRAME = "789#1112131415161718";
const EXAMPLES = ["43 0B 00 07 89 11 12 13 14 15 16 17 18 CE 0D", "43 0D D0 01 00 07 89 11 12 13 14 15 16 17 18 19 0D"];

describe("the Proemion driver", () => {
  const { connect, refusal } = useRigs();

  for (const [channel, example] of EXAMPLES.entries()) {
    it(`writes and reads the manual's example for channel ${channel}, and so does the emulator`, async () => {
      const rig = await connect({}, { can: [{}, {}] });
      await rig.send(EXAMPLE_FRAME, channel);
      rig.answered.length = 0;
      await rig.putOnBus(EXAMPLE_FRAME, channel);
      [...rig.sent, ...rig.answered].map((sent) => Buffer.from(sent)).should.eql([bytes(example), bytes(example)]);
      [rig.onBus, rig.frames.map(frameText)].should.eql([[EXAMPLE_FRAME], [EXAMPLE_FRAME]]);
      rig.connection.channel(channel).counters.received.should.equal(1);
    });
  }

  describe("set-up", () => {
    it("reads before it writes, and goes passive before it changes the rate", async () => {
      const rig = await connect({}, { can: [{ bitrate: 100_000, listenOnly: true }] });
      rig.setUp.join().should.equal("40,56,58,5A,5B 01,5A,57 FE,56,A0,60,61 03,60,42,41");
    });

    it("counts the frames that come before it is complete, and passes none on", async () => {
      let early = 0;
      const rig = await connect({}, {}, (gateway) => {
        gateway.heard.on(() => early++ < 3 && gateway.write(bytes(EXAMPLES[0])));
      });
      [rig.connection.counters.discarded, rig.frames].should.eql([3, []]);
      await rig.putOnBus(EXAMPLE_FRAME);
      [rig.connection.counters.discarded, rig.frames.map(frameText)].should.eql([3, [EXAMPLE_FRAME]]);
    });

    for (const model of Object.keys(MODELS)) {
      it(`works with a ${model}`, async () => {
        const password = MODELS[model].codes.includes(0xc6) ? "GSMONLIN" : "";
        const rig = await connect({ model }, { password, can: [{ bitrate: 250_000 }] });
        await rig.send("123#01");
        [rig.onBus, rig.warnings, rig.connection.identity.model].should.eql([["123#01"], [], MODELS[model].deviceId]);
      });
    }

    it("takes either reply to a new rate, or none", async () => {
      for (const [bitrateReply, ...dropped] of [[0x56], [0x57], [0x57, 0x57]]) {
        const prepare = ({ faults }) => faults.dropMessages.push(...dropped);
        const rig = await connect({ bitrateReply }, { can: [{ bitrate: 20_000 }] }, prepare);
        [rig.gateway.persistentWrites, rig.gateway.stored[0].rate].should.eql([1, [0x01]]);
      }
    });

    it("stops storing a rate that the gateway does not keep", async () => {
      const { rig, message } = await refusal({}, { can: [{ bitrate: 20_000 }] }, (g) =>
        g.faults.ignoreCodes.push(0x57),
      );
      message.should.match(/does not keep 20 kbit/);
      rig
        .written()
        .filter((text) => text.startsWith("57"))
        .should.have.length(2);
    });

    it("takes registers for one rate without a code", async () => {
      const config = { driver: "proemion", transport: "simulated", can: [{ bitrate: 83_333 }] };
      await failure(() => createConnection(config), "INVALID_CONFIG", /10 kbit.*bitTiming/);
      const rig = await connect({}, { ...config, options: { bitTiming: "5,0x1C,0,0" } });
      rig.setUp.should.containEql("57 FF 05 1C 00 00");
    });

    it("goes on without optional steps, and says what that costs", async () => {
      const rig = await connect({}, { options: { timestamps: "absolute" } }, ({ faults }) => {
        faults.refuseCodes.push(0x41, 0x58, 0x61);
        faults.ignoreCodes.push(0x5a, 0xa0);
      });
      await rig.send("123#");
      await rig.clock.advance(5000);
      rig.warnings.join().should.match(/timestamps.*feedback/);
      [rig.onBus, rig.connection.counters.reconnects].should.eql([["123#"], 0]);
    });

    it("names a missing channel, and a line that cannot be read", async () => {
      (await refusal({ model: "canview-usb" }, { can: [{}, {}] })).message.should.match(/CAN channel 1/);
      (await refusal({}, {}, (g) => (g.faults.wrongBaudRate = true))).message.should.match(/cannot be read/);
    });
  });

  for (const tellsIdWhenLocked of [false, true]) {
    describe(`a lock that ${tellsIdWhenLocked ? "spares" : "covers"} the id`, () => {
      const traits = { model: "canlink-mobile-3000", tellsIdWhenLocked, echoesResets: tellsIdWhenLocked };

      it("is opened first, again after a restart, and closed last", async () => {
        const rig = await connect(traits, { password: "GSMONLIN" });
        rig.setUp[0].should.equal("C6 47 53 4D 4F 4E 4C 49 4E");
        rig.gateway.powerCycle();
        await rig.clock.advance(5000);
        await rig.send("123#");
        await rig.clock.run(rig.connection.close());
        [rig.written().at(-1), rig.gateway.device.locked].should.eql(["C7", true]);
      });

      it("blames a wrong or missing password without showing it", async () => {
        for (const password of ["hunter2", ""]) {
          const { message, cause, rig } = await refusal(traits, { password });
          message.should.match(/password/);
          JSON.stringify([message, cause, rig.warnings]).should.not.match(/hunter2/);
        }
      });
    });
  }

  describe("traffic", () => {
    it("reads every frame code", async () => {
      const rig = await connect();
      await rig.say("00 01 23 43", "01 01 23 0D 00 00 00 01", "02 1F FF FF FF", "03 00 00 00 01 AA 00 00 00 02");
      await rig.say(
        "04 01 23 02",
        "05 01 23 08 00 00 00 03",
        "06 00 00 01 23 00",
        "DF 00 07 00 00 01 23 01 00 00 00 04",
      );
      rig.frames
        .map(frameText)
        .join()
        .should.equal("123#43,123#0D,1FFFFFFF#,00000001#AA,123#R2,123#R8,00000123#R,00000123#R1");
    });

    it("takes every feedback code, which has no length for a remote frame", async () => {
      const rig = await connect();
      const feedback = [];
      for (const mode of ["off", "absolute"]) {
        await rig.command("set-timestamp-settings", { mode, feedback: true });
        rig.replies();
        for (const text of ["123#AA", "00000123#AA", "123#R4", "00000123#R4"]) await rig.send(text);
        feedback.push(...rig.replies());
      }
      const plain = ["20 01 23 AA", "22 00 00 01 23 AA", "24 01 23", "26 00 00 01 23"];
      const stamped = ["21 01 23 AA", "23 00 00 01 23 AA", "25 01 23", "27 00 00 01 23"];
      feedback.should.eql([...plain, ...stamped.map((text) => `${text} 00 00 00 00`)]);
    });

    it("turns what comes unasked into notices", async () => {
      const rig = await connect();
      await rig.say("08 01 02", "48", "40 41 00", "28 01 23 09", "29 01 23 09 00 00 00 01");
      await rig.say("2A 00 00 01 23 09", "2B 00 00 01 23 09 00 00 00 01");
      const server = (ext) => ({ name: "server-transmitted", channel: 0, canid: 0x123, ext, data: [9] });
      rig.notices.should.eql([
        { name: "optimization-block", channel: 0, data: [1, 2] },
        { name: "refused", channel: 0 },
        { name: "device-id", deviceId: "A" },
        ...[false, false, true, true].map(server),
      ]);
    });

    for (const [timestamps, timestampOrder, stamps] of [
      ["absolute", "high-first", ["FF FF FF F6", "00 00 00 0F"]],
      ["absolute", "low-first", ["F6 FF FF FF", "0F 00 00 00"]],
      ["relative", "high-first", ["00 00 10 00", "00 00 00 19"]],
    ]) {
      it(`keeps the spacing of ${timestamps} ${timestampOrder} timestamps`, async () => {
        const rig = await connect({ timestampOrder }, { options: { timestamps, timestampOrder } });
        for (const stamp of stamps) {
          await rig.say(`01 01 23 ${stamp}`);
          await rig.clock.advance(50);
        }
        (rig.frames[1].timestampMs - rig.frames[0].timestampMs).should.be.approximately(2.5, 0.01);
      });
    }

    it("fails only the frame that is not confirmed or is refused, and keeps the link", async () => {
      const rig = await connect();
      rig.gateway.faults.dropMessages.push(0x20);
      await Promise.all([failure(rig.send("001#"), "TIMEOUT", /001#/), rig.send("002#")]);
      rig.gateway.faults.refuseCodes.push(0x00);
      await failure(rig.send("003#"), "REFUSED", /003#/);
      rig.connection.counters.reconnects.should.equal(0);
    });

    it("reports each error once, and leaves bus-off on a controller reset", async () => {
      const rig = await connect();
      const [channel, errors] = [rig.connection.channel(), []];
      channel.errorFrames.on((frame) => errors.push(errorKinds(frame)));
      await rig.say("43 04 03 00 00 00 01");
      rig.gateway.device.controllers[0].setStatus(0x0d, 3);
      await rig.clock.advance(3500);
      errors.should.eql([
        ["error-warning", "no-acknowledge"],
        ["receive-overflow", "bus-off"],
      ]);
      [channel.busState, channel.counters.overruns].should.eql(["off", 1]);
      await failure(rig.send("123#"), "BUS_ERROR", /reset-can-controller/);
      await rig.command("reset-can-controller");
      await rig.send("123#");
      [channel.busState, rig.onBus].should.eql(["active", ["123#"]]);
    });

    it("counts intact packets that make no sense", async () => {
      const rig = await connect();
      await rig.say("00 08 00", "02 20 00 00 00", "00 01", "01 01 23", "04 01 23", "FF 01", "42");
      [rig.frames, rig.connection.counters.malformed].should.eql([[], 7]);
    });

    it("finds every frame behind any damaged packet, in any chunking", async () => {
      const rig = await connect();
      const good = Buffer.concat(Array(3).fill(bytes(EXAMPLES[0])));
      const property = fc.asyncProperty(
        fc.nat(14),
        fc.integer({ min: 1, max: 255 }),
        fc.integer({ min: 1, max: 40 }),
        async (at, flip, size) => {
          const damaged = bytes(EXAMPLES[0]);
          damaged[at] ^= flip;
          const { malformed } = rig.connection.counters;
          rig.gateway.linkFaults.chunkBytes = size;
          rig.gateway.write(Buffer.concat([damaged, good]));
          await rig.clock.advance(250);
          rig.frames.splice(0).map(frameText).should.eql(Array(3).fill(EXAMPLE_FRAME));
          rig.connection.counters.malformed.should.be.above(malformed);
        },
      );
      await fc.assert(property, { seed: 3, numRuns: 150 });
    });

    it("survives any intact packet, and so does the emulator", async () => {
      const rig = await connect();
      const { driver } = rig.connection.session;
      const tails = fc.sample(fc.uint8Array({ maxLength: 14 }), { seed: 4, numRuns: 256 * 8 });
      const packets = tails.map((tail, i) => packet(Buffer.from([i & 0xff, ...tail]).toString("hex")));
      for (const input of packets) driver.receive(input);
      rig.frames.should.not.be.empty().and.matchEach((frame) => frame.length.should.be.within(0, 8));
      for (const input of packets) if (![0x49, 0xa2].includes(input[2])) rig.gateway.receive(input);
      await settle();
      rig.gateway.powerCycle();
      await rig.reconnect();
      await rig.send("123#");
    });
  });
});
