const { linChecksum, protectedId } = require("#lib/core/lin-frame");

const LINKTYPE_LIN = 212;
const LINKTYPE_CAN_SOCKETCAN = 227;
const MAX_PACKET_BYTES = 72;

/** A pcap file of packets that are a millisecond apart. */
function pcap(linkType, packets) {
  const header = Buffer.alloc(24);
  header.writeUInt32LE(0xa1b2c3d4, 0);
  header.writeUInt16LE(2, 4);
  header.writeUInt16LE(4, 6);
  header.writeUInt32LE(MAX_PACKET_BYTES, 16);
  header.writeUInt32LE(linkType, 20);

  const records = packets.flatMap((packet, i) => {
    const record = Buffer.alloc(16);
    record.writeUInt32LE(Math.floor(i / 1000), 0);
    record.writeUInt32LE((i % 1000) * 1000, 4);
    record.writeUInt32LE(packet.length, 8);
    record.writeUInt32LE(packet.length, 12);
    return [record, packet];
  });
  return Buffer.concat([header, ...records]);
}

/** A frame is `id and flags (big-endian), length, FD flags, 2 × 0, data`. */
function socketCanPcap(frames) {
  const packets = frames.map(({ id, extended, remote, fd, brs, length, data }) => {
    const packet = Buffer.alloc(fd ? MAX_PACKET_BYTES : 16);
    packet.writeUInt32BE(id + (extended ? 0x80000000 : 0) + (remote ? 0x40000000 : 0), 0);
    packet[4] = length;
    packet[5] = (fd ? 4 : 0) | (brs ? 1 : 0);
    packet.set(data, 8);
    return packet;
  });
  return pcap(LINKTYPE_CAN_SOCKETCAN, packets);
}

/** A frame is `revision, 3 × 0, length in the high bits, protected id, classic checksum, errors, data`. */
function linPcap(frames) {
  const packets = frames.map(({ id, data }) =>
    Buffer.from([1, 0, 0, 0, data.length << 4, protectedId(id), linChecksum(id, data, "classic"), 0, ...data]),
  );
  return pcap(LINKTYPE_LIN, packets);
}

module.exports = { linPcap, socketCanPcap };
