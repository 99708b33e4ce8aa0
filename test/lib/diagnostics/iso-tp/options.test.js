const should = require("should");
const { readIsoTpOptions } = require("#lib/diagnostics/iso-tp/options");
const { failure } = require("#support/events");

const read = (config) => readIsoTpOptions({ txId: "7E0", rxId: "7E8", ...config });

describe("ISO-TP options", () => {
  it("takes a blank field for its default", () => {
    const settings = read({ addressing: "", paddingByte: " ", blockSize: "", stMinMs: "", flowControlId: "" });
    settings.should.eql(read());
    settings.should.have.properties({ addressing: "normal", frameLength: 8, blockSize: 0, flowControlTimeoutMs: 1000 });
    should(settings.paddingByte).be.undefined();
  });

  it("reads a dialog's text, and its own result", () => {
    const text = { addressing: "mixed", txAddress: "10", paddingByte: "00", fd: "true", frameLength: "12" };
    const settings = read({ ...text, stMinMs: "0.3", blockSize: "10" });
    settings.should.have.properties({ rxAddress: 16, paddingByte: 0, frameLength: 12, stMinMs: 0.3, blockSize: 10 });
    readIsoTpOptions(settings).should.eql(settings);
  });

  it("tells 29-bit ids by their value or their eight digits", () => {
    const ids = ["0x7FF", "0x0007FF", "800", "000007FF", 0x18da10f1, { id: 1, extended: true }];
    ids.map((txId) => read({ txId }).txId.extended).should.eql([false, false, true, true, true, true]);
  });

  it("does not read the fields that do not apply", () => {
    read({ txAddress: "x", rxAddress: "x", brs: true, frameLength: 64 }).should.eql(read());
  });

  it("allows one id for both directions if the addresses differ", () => {
    read({ rxId: "7E0", addressing: "extended", txAddress: 1, rxAddress: 2 }).rxId.id.should.equal(0x7e0);
  });

  for (const [config, text] of [
    [{ txId: "" }, /txId must be/],
    [{ rxId: "20000000" }, /rxId must be/],
    [{ txId: { id: 0x800, extended: false } }, /does not fit 11 bits/],
    [{ rxId: "7E0" }, /txId and rxId are the same/],
    [{ flowControlId: "7E8" }, /flowControlId and rxId are the same/],
    [{ addressing: "extended", txAddress: 1 }, /rxAddress must be/],
    [{ addressing: "mixed" }, /txAddress must be/],
    [{ paddingByte: "100" }, /paddingByte must be/],
    [{ fd: true, frameLength: 10 }, /frameLength must be/],
    ...[0.05, 0.95, 1.5, 128, -1].map((stMinMs) => [{ stMinMs }, /stMinMs must be/]),
    [{ sendTimeoutMs: 0 }, /sendTimeoutMs must be/],
  ]) {
    it(`refuses ${JSON.stringify(config)}`, () => failure(() => read(config), "INVALID_CONFIG", text));
  }
});
