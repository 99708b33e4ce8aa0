const fc = require("fast-check");
const { p3xProfile } = require("#lib/simulation/p3x/index");
const { Rig } = require("#support/canopen-rig");

const SAVE = "23 1010 01 73617665";
const LOAD = "23 1110 01 6C6F6164";
const ZERO = "23 2561 01 7A65726F";
const UNITS = [0x00220000, 0x03220000, 0x06220000, 0x004e0000, 0xfd4e0000, 0x00ab0000];

describe("calibration of the simulated P-3x", () => {
  let rig, device, apply;
  beforeEach(async () => {
    rig = await Rig.open();
    ({ device, apply } = await rig.p3x());
    await rig.expect(undefined, "701#00");
  });
  afterEach(() => rig.close());

  const write = (request) => rig.expect(`601#${request}`, `581#60${request.slice(2, 11)}00000000`);
  const refuse = (request, code) => rig.expect(`601#${request}`, `581#80${request.slice(2, 11)}${code}`);
  const values = (...indexes) => indexes.map((index) => device.objects.get(index, 1));
  const readings = (...kpas) => kpas.map((kpa) => (apply(kpa), device.objects.get(0x6130, 1)));

  async function calibrateAsInTheManual() {
    apply(-88);
    await rig.expect("601#23 2161 01 0000B4C2", "581#60 2161 01 00000000");
    apply(244);
    await rig.expect("601#23 2361 01 00007A43", "581#60 2361 01 00000000");
  }

  it("shows the manual's two values where they were written, and a line between them", async () => {
    values(0x9120, 0x9122, 0x9148, 0x9149).should.eql([-100000, 250000, -100000, 250000]);
    await calibrateAsInTheManual();
    readings(-88, 244, 78).should.eql([-90, 250, 80]);
    values(0x9130, 0x6121, 0x6123, 0x9120, 0x9122).should.eql([80000, -90, 250, -88000, 244000]);
    await refuse("23 2091 01 00000000", "02000106");
    await refuse("23 2291 01 00000000", "02000106");
  });

  it("subtracts the manual's offset, in the PDO too", async () => {
    apply(10);
    await rig.expect("601#23 2461 01 00002041", "581#60 2461 01 00000000");
    await rig.expect("601#40 2461 01 00000000", "581#43 2461 01 00002041");
    await rig.expect("000#0101");
    await rig.expect("080#", "181#00000000");
    readings(110).should.eql([100]);
  });

  it("takes the present pressure as zero, however often, but only for the word 'zero'", async () => {
    apply(1.3);
    await refuse("23 2561 01 6F72657A", "30000906");
    await refuse("40 2561 01 00000000", "01000106");
    await rig.expect("601#23 2561 01 7A65726F", "581#60 2561 01 00000000");
    values(0x6130, 0x9130).should.eql([0, 0]);
    apply(4);
    await write(ZERO);
    [...readings(4, 104), ...values(0x6124)].should.eql([0, 100, 4]);
  });

  it("adds the offset if the profile says so", async () => {
    const profile = p3xProfile({ offset: "added" });
    device = await rig.local(profile.dictionary(2), 2);
    apply = profile.attach(device);
    await rig.play("602#23 2461 01 00002041");
    readings(5).should.eql([15]);
    await rig.play(`602#${ZERO}`);
    values(0x6130, 0x6124).should.eql([0, -5]);
  });

  it("drops an offset at a calibration point, and takes a new one off the calibrated reading", async () => {
    await write("23 2461 01 00002041");
    await calibrateAsInTheManual();
    readings(-88, 244).should.eql([-90, 250]);
    await write("23 2461 01 00002041");
    readings(78).should.eql([70]);
  });

  it("refuses points that give no line, and values that are no pressure", async () => {
    apply(250);
    await refuse("23 2161 01 0000B4C2", "43000406");
    await refuse("23 2061 01 00007A43", "43000406");
    apply(0);
    await refuse("23 2161 01 00007A43", "43000406");
    await refuse("23 2461 01 0000C07F", "30000906");
    await refuse("23 2361 01 0000807F", "31000906");
    await refuse("23 2461 01 000080FF", "32000906");
    readings(12.5).should.eql([12.5]);
  });

  it("keeps its calibration through a change of the unit, and is calibrated in bar", async () => {
    await calibrateAsInTheManual();
    await write("23 2461 01 00002041");
    await write("23 3161 01 00004E00");
    apply(78);
    values(0x9130, 0x6123, 0x9122).should.eql([700, 2.5, 2440]);
    apply(190);
    await write("23 2361 01 00000040");
    readings(190).should.eql([2]);
  });

  it("reads exactly what is applied while it is not calibrated, whatever units it has had", () => {
    const setUnit = (unit) => device.objects.set({ index: 0x6131, subIndex: 1 }, unit);
    const property = fc.property(fc.constantFrom(...UNITS), fc.integer({ min: -1e8, max: 25e7 }), (unit, mpa) => {
      setUnit(unit);
      setUnit(UNITS[0]);
      apply(mpa / 1e6);
      return device.objects.get(0x9130, 1) === mpa;
    });
    fc.assert(property, { seed: 404 });
  });

  it("keeps settings through a reset only after 'save', and until 'load'", async () => {
    await calibrateAsInTheManual();
    await rig.expect("000#8201", "701#00");
    readings(78).should.eql([80]);
    await rig.expect("000#8101", "701#00");
    readings(78).should.eql([78]);

    await calibrateAsInTheManual();
    await write("23 2461 01 00002041");
    await write(SAVE);
    await write(ZERO);
    await write("23 3161 01 00004E00");
    device.powerCycle();
    await rig.expect(undefined, "701#00");
    [...readings(78), ...values(0x9120)].should.eql([70, -88000]);

    await write(LOAD);
    readings(78).should.eql([70]);
    await rig.expect("000#8101", "701#00");
    [...readings(78), ...values(0x9120)].should.eql([78, -100000]);
  });
});
