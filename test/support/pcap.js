const LINKTYPE_CAN_SOCKETCAN = 227;
const FRAME_BYTES = 16;

/** A pcap file of classic CAN frames, a millisecond apart. A frame is `id and flags (big-endian), length, 3 × 0, data`. */
function socketCanPcap(frames) {
  const header = Buffer.alloc(24);
  header.writeUInt32LE(0xa1b2c3d4, 0);
  header.writeUInt16LE(2, 4);
  header.writeUInt16LE(4, 6);
  header.writeUInt32LE(FRAME_BYTES, 16);
  header.writeUInt32LE(LINKTYPE_CAN_SOCKETCAN, 20);

  const records = frames.map(({ id, extended, remote, length, data }, i) => {
    const record = Buffer.alloc(16 + FRAME_BYTES);
    record.writeUInt32LE(Math.floor(i / 1000), 0);
    record.writeUInt32LE((i % 1000) * 1000, 4);
    record.writeUInt32LE(FRAME_BYTES, 8);
    record.writeUInt32LE(FRAME_BYTES, 12);
    record.writeUInt32BE(id + (extended ? 0x80000000 : 0) + (remote ? 0x40000000 : 0), 16);
    record[20] = length;
    record.set(data, 24);
    return record;
  });
  return Buffer.concat([header, ...records]);
}

module.exports = { socketCanPcap };
