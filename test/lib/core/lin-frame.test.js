const { lengthFromId, linChecksum, linFrameTimeMs, protectedId } = require("#lib/core/lin-frame");

describe("LIN frames", () => {
  it("protects ids as the standard's table does", () => {
    [0x00, 0x01, 0x02, 0x03, 0x10, 0x20, 0x3c, 0x3d, 0x3f]
      .map(protectedId)
      .should.eql([0x80, 0xc1, 0x42, 0x03, 0x50, 0x20, 0x3c, 0x7d, 0xbf]);
  });

  it("sums with carry, with the protected id only in the enhanced checksum", () => {
    linChecksum(0x10, [1, 2], "classic").should.equal(0xfc);
    linChecksum(0x10, [1, 2], "enhanced").should.equal(0xac);
    linChecksum(0, [0x4a, 0x55, 0x93, 0xe5], "classic").should.equal(0xe6);
  });

  it("always gives the diagnostic ids the classic checksum", () => {
    for (const id of [0x3c, 0x3d]) linChecksum(id, [1, 2], "enhanced").should.equal(0xfc);
  });

  it("knows LIN 1's lengths and a frame's time", () => {
    [0x1f, 0x20, 0x2f, 0x30].map(lengthFromId).should.eql([2, 4, 4, 8]);
    linFrameTimeMs(8, 10_000).should.equal(12.4);
  });
});
