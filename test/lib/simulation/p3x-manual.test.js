const { Rig } = require("#support/canopen-rig");

/** Chapters 2 and 8 to 10 of the manual, from the device's side. */
describe("the manual's frames on the simulated P-3x", () => {
  let rig, device;
  beforeEach(async () => {
    rig = await Rig.open();
    ({ device } = await rig.p3x());
    await rig.expect(undefined, "701#00");
  });
  afterEach(() => rig.close());

  const write = (request) => rig.expect(`601#${request}`, `581#60${request.slice(2, 11)}00000000`);

  async function select() {
    await rig.expect("7E5#40 47000000 000000");
    await rig.expect("7E5#41 30000000 000000");
    await rig.expect("7E5#42 00000100 000000");
    await rig.expect("7E5#43 E9030000 000000", "7E4#44 00000000 000000");
  }

  it("answers reads of one to four bytes, and aborts", async () => {
    await rig.expect("601#40 0018 02 00000000", "581#4F 0018 02 01000000");
    await rig.expect("601#40 1061 01 00000000", "581#4B 1061 01 5A000000");
    await rig.expect("601#40 0910 00 00000000", "581#47 0910 00 312E3000");
    await rig.expect("601#40 1810 01 00000000", "581#43 1810 01 47000000");
    await rig.expect("601#27 1710 00 01000000", "581#80 1710 00 10000706");
    await rig.expect("601#40 3061 02 00000000", "581#80 3061 02 11000906");
  });

  it("obeys the five NMT commands, and shows its state in the heartbeat", async () => {
    await write("2B 1710 00 64000000");
    await rig.clock.advance(0);
    await rig.expect(undefined, "701#7F");
    for (const [command, heartbeat] of [
      ["000#0101", "701#05"],
      ["000#0201", "701#04"],
      ["000#8001", "701#7F"],
    ]) {
      await rig.expect(command);
      await rig.clock.advance(100);
      await rig.expect(undefined, heartbeat);
    }
    await rig.expect("000#8201", "701#00");
    await rig.expect("000#8101", "701#00");
  });

  it("toggles its guarding replies, and leaves operation with EMCY 8130 when the guarding stops", async () => {
    await write("2B 0C10 00 64000000");
    await write("2F 0D10 00 03000000");
    await rig.expect("701#R1", "701#7F");
    await rig.expect("000#0101");
    await rig.expect("701#R1", "701#85");
    await rig.clock.advance(301);
    await rig.expect(undefined, "081#3081 11 0000000000");
    (await rig.play("701#R1")).sort().should.eql(["081#0000000000000000", "701#7F"]);
  });

  it("sends EMCY 8130 when a heartbeat that it consumes stops", async () => {
    await write("23 1610 01 64000200");
    await rig.expect("702#05");
    await rig.clock.advance(101);
    (await rig.play()).should.match([/^081#308111/]);
  });

  it("answers the five LSS inquiries, but only in the configuration state", async () => {
    await rig.expect("7E5#5A 00000000 000000");
    await rig.expect("7E5#04 01000000 000000");
    await rig.expect("7E5#5A 00000000 000000", "7E4#5A 47000000 000000");
    await rig.expect("7E5#5B 00000000 000000", "7E4#5B 30000000 000000");
    await rig.expect("7E5#5C 00000000 000000", "7E4#5C 00000100 000000");
    await rig.expect("7E5#5D 00000000 000000", "7E4#5D E9030000 000000");
    await rig.expect("7E5#5E 00000000 000000", "7E4#5E 01000000 000000");
  });

  it("takes a node-id by the manual's procedure, and keeps its serial number", async () => {
    await rig.expect("000#8001");
    await select();
    await rig.expect("7E5#11 80000000 000000", "7E4#11 01000000 000000");
    await rig.expect("7E5#11 05000000 000000", "7E4#11 00000000 000000");
    await rig.expect("7E5#17 00000000 000000", "7E4#17 00000000 000000");
    await rig.expect("7E5#04 00000000 000000");
    device.powerCycle();
    await rig.expect(undefined, "705#00");
    await rig.expect("605#40 1810 04 00000000", "585#43 1810 04 E9030000");
    await rig.expect("605#40 0018 01 00000000", "585#43 0018 01 85010000");
  });

  [1000, 800, 500, 250, 125, 100, 50, 20, 10].forEach((kbit, index) => {
    it(`takes ${kbit} kbit/s by the manual's procedure`, async () => {
      await rig.expect("000#0201");
      await select();
      await rig.expect("7E5#13 00 09 0000000000", "7E4#13 01000000 000000");
      await rig.expect(`7E5#13 00 0${index} 0000000000`, "7E4#13 00000000 000000");
      await rig.expect("7E5#17 00000000 000000", "7E4#17 00000000 000000");
      await rig.expect("7E5#15 6400 0000000000");
      await rig.clock.advance(200);
      device.lss.bitrate.should.equal(kbit * 1000);
    });
  });
});
