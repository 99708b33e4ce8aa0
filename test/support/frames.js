const fc = require("fast-check");
const { canFrame } = require("#lib/core/frame");

const FD_LENGTHS = [0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64];

const bytes = (length) => fc.uint8Array({ minLength: length, maxLength: length });
const ids = fc.oneof(
  fc.record({ id: fc.integer({ min: 0, max: 0x7ff }), extended: fc.boolean() }),
  fc.record({ id: fc.integer({ min: 0, max: 0x1fffffff }), extended: fc.constant(true) }),
);
const frames = (body) => fc.tuple(ids, body).map(([id, rest]) => canFrame({ ...id, ...rest }));

/** fast-check generators of valid frames. */
const dataFrames = frames(fc.record({ data: fc.nat(8).chain(bytes) }));
const remoteFrames = frames(fc.record({ remote: fc.constant(true), length: fc.nat(8) }));
const fdFrames = frames(
  fc.record({ fd: fc.constant(true), brs: fc.boolean(), data: fc.constantFrom(...FD_LENGTHS).chain(bytes) }),
);

/** Eight-byte frames that differ from each other, so that loss and disorder show. */
function numberedFrames(count, id = 0x123) {
  return Array.from({ length: count }, (_, i) => canFrame({ id, data: [i >> 8, i & 0xff, 0, 0, 0, 0, 0, 0] }));
}

module.exports = { FD_LENGTHS, dataFrames, fdFrames, numberedFrames, remoteFrames };
