/** The emulator and the driver against the manual's worked examples, byte for byte. */
const { machEth } = require("#lib/adapters/mach-eth/index");
const { Id } = require("#lib/adapters/mach-eth/protocol");
const { failure } = require("#support/events");
const PRINTED = require("./printed");
const { bytes, packet, useRigs } = require("./rig");

const NO_TX_ECHO = ["02 66 02 00 00 01 69 03", "02 66 01 00 00 67 03"];
const LIN_ECHO = ["02 32 01 00 03 36 03", "02 32 00 00 32 03"];
const PRINTED_FIRMWARE = { txConfigLength: 7, diagnosticAckLength: 0 };
const ECU = {
  "724#0322F188CCCCCCCC": ["72C#101B62F1884D4143"],
  "724#300000CCCCCCCCCC": ["72C#2148205359535445", "72C#224D530000000000", "72C#2300000000000000"],
};
const SLAVE = ["14 10 07 62 64 1F 30 30", "14 21 31 30 FF FF FF FF"];
const QUANTA = { prescaler: 4, segment1: 15, segment2: 4, jumpWidth: 2 };

describe("MACH-ETH: the manual", () => {
  const { emulate, connect } = useRigs();

  it("prints 67 messages", () => {
    Object.values(PRINTED).flat(2).should.have.length(67);
  });

  it("has no message that is not a command, a notice or the driver's own", () => {
    const manual =
      "01 11 12 13 14 15 16 17 18 19 1A 1B 1C 1D 1E 20 21 22 23 24 30 31 32 33 40 41 42 45 46 47 50 51 52 53 60 61 62 63 64 65 66 67 68 69 6A 6B 6C 70 71 72 73 74 75 E0 E1 FD FE FF";
    const framesAndFaults = bytes("33 40 41 42 50 51 52 6A 6B 6C");
    const notices = {
      "boot-up": 0x01,
      "lin-diagnostic-response": 0x47,
      "lin-event": 0x53,
      "can-diagnostic-response": 0x74,
      "can-diagnostic-timeout": 0x75,
      error: 0xff,
    };
    machEth.notices.should.have.keys(...Object.keys(notices));
    const covered = new Set([
      ...machEth.commands.map(({ code }) => Number(code)),
      ...framesAndFaults,
      ...Object.values(notices),
    ]);
    [...covered].sort((a, b) => a - b).should.eql([...bytes(manual)]);
    Object.values(Id).should.eql([...bytes(manual)]);
  });

  describe("the emulator", () => {
    it("holds the dialogue on device settings", () => emulate().dialogue(PRINTED.device));

    it("holds the CAN and CAN FD dialogues", async () => {
      const rig = emulate();
      await rig.dialogue([NO_TX_ECHO, ...PRINTED.can, ...PRINTED.canFd]);
      rig.onBus.should.eql(["1FF#05045006060814", "1FF##105045006060814"]);
    });

    it("holds the LIN dialogue, once the echo is on", async () => {
      const rig = emulate();
      const [configure, start, frame, stop] = PRINTED.lin;
      await rig.dialogue([configure, start, frame.slice(0, 2), stop]);
      rig.slave = [...SLAVE];
      await rig.dialogue([configure, LIN_ECHO, ...PRINTED.lin.slice(1)]);
    });

    it("holds the LIN diagnostic dialogue", async () => {
      const rig = emulate();
      await rig.dialogue(PRINTED.linDiagnostics.slice(0, 3));
      rig.slave = [...SLAVE];
      await rig.dialogue(PRINTED.linDiagnostics.slice(3));
      rig.onBus.should.eql(["140322641FFFFFFF", "140322641FFFFFFF"]);
    });

    it("holds the CAN diagnostic dialogue", () =>
      Object.assign(emulate(PRINTED_FIRMWARE), { ecu: ECU }).dialogue(PRINTED.canDiagnostics));

    it("takes FF for all channels, and then minds no running one", () =>
      emulate().dialogue([
        PRINTED.can[2],
        [packet("67 FF"), packet("67 FF")],
        [packet("69 FF"), packet("69 00 40420F0000000000 01 20A1070000000000")],
        [packet("68 FF"), packet("68 FF")],
        [packet("68 01"), packet("FF F3 68 01")],
      ]));

    for (const [rate, register, expected] of [
      ["4 Mbit/s to 75%", "20", "0D 04 00"],
      ["8 Mbit/s to 70%", "30", "05 02 00"],
    ]) {
      it(`rounds a data sample point of 77.5% down at ${rate}`, async () => {
        const rig = emulate();
        await rig.dialogue([[packet(`60 00 48 03 00 ${register} 07`), packet("60 00")]]);
        await rig.dialogue([[packet("62 00"), packet(`62 00 48 03 00 3E 0F 00 ${register} 07 ${expected} 03`)]]);
      });
    }

    it("gives each error for its cause", () =>
      emulate().dialogue([
        ["02 11 00 00 11 04", "02 FF 02 00 A0 11 B2 03"],
        ["02 11 00 00 12 03", "02 FF 02 00 A1 11 B3 03"],
        ["02 01 02 00 FF 01 03 03", "02 FF 02 00 A2 01 A4 03"],
        ["02 11 01 00 00 12 03", "02 FF 02 00 A3 11 B5 03"],
        ["02 20 01 00 46 67 03", "02 FF 02 00 F0 20 11 03"],
        ["02 67 01 00 02 6A 03", "02 FF 03 00 F2 67 02 5D 03"],
        [PRINTED.can[3][0], "02 FF 03 00 F3 6A 00 5F 03"],
        PRINTED.can[2],
        [PRINTED.can[2][0], "02 FF 03 00 F1 67 00 5A 03"],
      ]));
  });

  describe("the driver", () => {
    async function converse(config, section, script) {
      const rig = await connect(config, PRINTED_FIRMWARE);
      await script(rig);
      for (const [request, ...answers] of section) {
        rig.written.should.containEql(request);
        for (const answer of answers) rig.said.should.containEql(answer);
      }
    }
    const askSlave = (rig) => rig.command("send-lin-diagnostic-request", { nad: "14", data: [0x22, 0x64, 0x1f] });
    const SLAVE_ANSWER = { nad: 0x14, data: [...bytes("62 64 1F 30 30 31 30")] };

    it("holds the dialogue on device settings", () =>
      converse({}, PRINTED.device, async (rig) => {
        (await rig.command("read-serial-number")).should.eql({ serialNumber: "03020100" });
        (await rig.command("read-mac-address")).should.eql({ macAddress: "A7:19:6E:C2:A5:FC" });
        await rig.command("write-ethernet-configuration", { address: "192.168.1.101", prefixLength: 24, port: 8001 });
        await rig.command("write-default-gateway", { gateway: "192.168.1.100" });
        await rig.command("restart");
      }));

    it("holds the LIN dialogue, but sets the channel up with the echo on", () =>
      converse({ lin: { mode: "master" } }, PRINTED.lin, async (rig) => {
        rig.written.should.containDeep(["02 20 01 00 E6 07 03", LIN_ECHO[0]]);
        await rig.clock.run(rig.connection.lin.write(0x21, bytes("010203")));
        await rig.command("write-lin-echo", { txEcho: false });
        rig.slave = [...SLAVE];
        (await askSlave(rig)).should.eql(SLAVE_ANSWER);
      }));

    it("holds the CAN dialogue", () =>
      converse({}, PRINTED.can, async (rig) => {
        const byPoint = { bitrate: 500000, jumpWidth: 2, dataJumpWidth: 1, autostart: true };
        (await rig.command("write-can-configuration", byPoint)).should.match({ bitrate: 500000, samplePoint: 80 });
        const byQuanta = { ...QUANTA, dataSegment1: 5, dataSegment2: 1 };
        (await rig.command("write-can-timing", byQuanta)).should.match({ bitrate: 1e6, timing: QUANTA });
        await rig.send("1FF#05045006060814");
      }));

    it("holds the CAN FD dialogue", () =>
      converse({}, PRINTED.canFd, async (rig) => {
        const byPoint = { bitrate: 500000, dataBitrate: 2e6, autostart: true };
        (await rig.command("write-can-configuration", byPoint)).should.match({ ...byPoint, dataSamplePoint: 80 });
        // These arguments follow the example's bytes, which its caption does not.
        const byQuanta = { ...QUANTA, fd: true, autostart: true, dataSegment1: 15, dataSegment2: 4, dataJumpWidth: 2 };
        (await rig.command("write-can-timing", byQuanta)).should.match({ bitrate: 1e6, dataBitrate: 4e6 });
        await rig.send("1FF##105045006060814");
      }));

    it("holds the LIN diagnostic dialogue", () =>
      converse({ lin: { mode: "master" } }, PRINTED.linDiagnostics, async (rig) => {
        await failure(askSlave(rig), "NO_RESPONSE");
        rig.slave = ["14 03 7F 22 78 FF FF FF", ...SLAVE];
        (await askSlave(rig)).should.eql(SLAVE_ANSWER);
      }));

    it("holds the CAN diagnostic dialogue", () =>
      converse({}, PRINTED.canDiagnostics, async (rig) => {
        rig.ecu = ECU;
        await rig.command("write-can-echo", { txEcho: false, rxEcho: false });
        await rig.command("write-can-diagnostic-rx-configuration", { canId: "72C", flowControlDelayMs: 100 });
        await rig.command("write-can-diagnostic-tx-configuration", { canId: "724", echo: true, padding: true });
        await rig.command("write-can-diagnostic-rx-state", { enabled: true, p2Ms: 1000 });
        const { data } = await rig.command("send-can-diagnostic-request", { data: [0x22, 0xf1, 0x88] });
        data.should.eql([0x62, 0xf1, 0x88, ...Buffer.from("MACH SYSTEMS"), ...Array(12).fill(0)]);
        rig.notices.should.eql([{ name: "can-diagnostic-sent", channel: 0, data: [0x22, 0xf1, 0x88] }]);
      }));

    it("writes the slave buffers of the manual's table", async () => {
      const rig = await connect({ lin: { mode: "slave" } });
      await rig.clock.run(rig.connection.lin.setResponse(1, bytes("01020304")));
      await rig.clock.run(rig.connection.lin.setResponse(5, bytes("2223")));
      rig.written.should.containDeep(["50 41 04 01020304", "50 02 00", "50 45 02 2223"].map(packet));
    });

    it("reads the serial number of the manual's table", async () => {
      const rig = await connect();
      rig.device.faults.dropMessages = 1;
      const result = rig.connection.command("read-serial-number");
      await rig.clock.advance(0);
      await rig.say(packet("11 06 01 03 02"));
      (await result).should.eql({ serialNumber: "02030106" });
    });
  });
});
