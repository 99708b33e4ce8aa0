/** Traffic in which each frame carries its number, so that a lost, repeated or damaged one shows. */
const FIRST_ID = 0x100;
const IDS = 100;

const numberedId = (number) => FIRST_ID + (number % IDS);
/** The number, low byte first, and then its complement. */
const byteOf = (number, at) => ((at < 4 ? number : ~number) >> (8 * (at & 3))) & 0xff;
const numberedData = (number) => Array.from({ length: 8 }, (_, at) => byteOf(number, at));

/** The number of the frame in a message, or -1 if any part of it is wrong. */
function numberOf({ payload: { canid, ext, rtr, dlc, data, rawData, timestamp } }) {
  const number = data[0] | (data[1] << 8) | (data[2] << 16) | (data[3] << 24);
  if (canid !== numberedId(number) || ext || rtr || dlc !== 8 || data.length !== 8 || !(timestamp > 0)) return -1;
  for (let at = 0; at < 8; at++) if (data[at] !== byteOf(number, at) || rawData[at] !== data[at]) return -1;
  return number;
}

module.exports = { IDS, numberOf, numberedData, numberedId };
