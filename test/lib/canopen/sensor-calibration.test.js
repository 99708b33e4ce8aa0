const { ObjectDictionary } = require("#lib/canopen/dictionary/dictionary");
const { autozero, calibrate, correctOffset } = require("#lib/canopen/sensor/calibration");
const { SensorInput } = require("#lib/canopen/sensor/input");
const { Rig } = require("#support/canopen-rig");
const { failure } = require("#support/events");

const [KPA, BAR] = [0x03220000, 0x004e0000];
const [U32, REAL32] = [7, 8];

describe("sensor calibration", () => {
  let rig, objects;
  beforeEach(async () => (rig = await Rig.open()));
  afterEach(() => rig.close());

  /** A bare sensor, apart from the simulated P-3x: a float and no optional object. `shows` gets its offset. */
  async function open(deviceUnit, unit, shows = () => 0, subIndex = 1) {
    const entry = (index, dataType, defaultValue) => ({
      index,
      subIndex,
      name: "AI",
      dataType,
      access: "rw",
      defaultValue,
    });
    const dictionary = new ObjectDictionary([
      { ...entry(0x1000, U32, 0x00020194), subIndex: 0 },
      ...[0x6121, 0x6123, 0x6124, 0x6130].map((index) => entry(index, REAL32, 0)),
      entry(0x6125, U32, 0),
      entry(0x6131, U32, deviceUnit),
    ]);
    ({ objects } = await rig.local(dictionary));
    objects.onRead(0x6130, subIndex, () => shows(objects.number(0x6124, subIndex)));
    return rig.clock.run(SensorInput.open(rig.remote(), { input: subIndex, format: "auto", unit }));
  }

  async function writes(action, ...frames) {
    await rig.clock.run(action);
    const heard = (await rig.play()).filter((frame) => /^(601#2|581#60)/.test(frame));
    heard.should.eql(frames.map((frame) => frame.replaceAll(" ", "")));
  }

  for (const [unit, low, high, offset] of [
    [undefined, -90, 250, 10],
    ["bar", -0.9, 2.5, 0.1],
    ["Pa", -90_000, 250_000, 10_000],
  ]) {
    it(`sends the manual's frames for values in ${unit ?? "the device's kPa"}`, async () => {
      const input = await open(KPA, unit, (stored) => 10 - stored);
      await writes(calibrate(input, 1, low), "601#23 2161 01 0000B4C2", "581#60 2161 01 00000000");
      await writes(calibrate(input, 2, high), "601#23 2361 01 00007A43", "581#60 2361 01 00000000");
      await writes(correctOffset(input, offset), "601#23 2461 01 00002041", "581#60 2461 01 00000000");
      await writes(autozero(input), "601#23 2561 01 7A65726F", "581#60 2561 01 00000000");
    });
  }

  it("writes bar to a device that measures in bar, on its second input", async () => {
    const input = await open(BAR, "kPa", () => 2.5, 2);
    await writes(calibrate(input, 2, 250), "601#23 2361 02 00002040", "581#60 2361 02 00000000");
    (await rig.clock.run(input.read())).should.have.properties({ name: "pressure2", value: 250, status: undefined });
  });

  for (const sign of [-1, 1]) {
    it(`lowers the reading, twice, on a device that ${sign < 0 ? "subtracts" : "adds"} the offset`, async () => {
      const input = await open(BAR, "kPa", (stored) => 1 + sign * stored);
      await rig.clock.run(correctOffset(input, 25));
      await rig.clock.run(correctOffset(input, -5));
      (await rig.clock.run(input.read())).value.should.equal(80);
    });
  }

  for (const [name, shows] of [
    ["ignores it", () => 5],
    ["drifts as if it added it", (stored) => rig.clock.now() / 50 - stored],
  ]) {
    it(`puts the offset back if the reading ${name}`, async () => {
      const input = await open(KPA, undefined, shows);
      objects.set({ index: 0x6124, subIndex: 1 }, 3);
      await failure(rig.clock.run(correctOffset(input, 1)), "PROTOCOL_ERROR");
      objects.number(0x6124, 1).should.equal(3);
    });
  }

  it("claims no unit that it does not know, and converts none", async () => {
    const input = await open(0x00ee0000, undefined, () => 4);
    (await rig.clock.run(input.read())).should.have.properties({ name: "value", value: 4, unit: undefined });
    const options = { input: 1, format: "auto", unit: "bar" };
    await failure(rig.clock.run(SensorInput.open(rig.remote(), options)), "INVALID_CONFIG");
  });
});
