/** Numbered frames that can be found in the bytes of any link, without that link's decoder. */
const IN_ID = 0x123;
const OUT_ID = 0x124;
const MARK = "EEDDCC";
/** Enough to find a frame that came in two chunks, and too little to find one twice. */
const OVERLAP_BYTES = 15;

/** `EE DD CC`, direction and lane, and the number. Each byte has its top bit set, so none looks like a start byte. */
function numberedData(lane, number, outgoing = false) {
  const septets = [21, 14, 7, 0].map((shift) => 0x80 | ((number >> shift) & 0x7f));
  return [...Buffer.from(MARK, "hex"), (outgoing ? 0xc0 : 0x80) | lane, ...septets];
}

function readNumbered(data) {
  const number = [4, 5, 6, 7].reduce((sum, at) => (sum << 7) | (data[at] & 0x7f), 0);
  return { lane: data[3] & 0x3f, outgoing: data[3] >= 0xc0, number };
}

/** The numbered frames that end after the first `skip` bytes, as bytes or in hex. `at` is where each one's data starts. */
function findNumbered(bytes, skip = 0) {
  const text = Buffer.from(bytes).toString("latin1");
  return Array.from(text.matchAll(/\xee\xdd\xcc[\x80-\xff]{5}|EEDDCC[0-9A-F]{10}/g))
    .filter((match) => match.index + match[0].length > skip)
    .map(({ 0: found, index }) => ({
      ...readNumbered(Buffer.from(found, found.length === 8 ? "latin1" : "hex")),
      at: index,
      length: found.length,
    }));
}

/** `findNumbered` for a stream in any chunking. */
function streamFinder() {
  let rest = Buffer.alloc(0);
  return (chunk) => {
    const bytes = Buffer.concat([rest, chunk]);
    const found = findNumbered(bytes, rest.length);
    rest = Buffer.from(bytes.subarray(-OVERLAP_BYTES));
    return found;
  };
}

module.exports = { IN_ID, OUT_ID, findNumbered, numberedData, readNumbered, streamFinder };
