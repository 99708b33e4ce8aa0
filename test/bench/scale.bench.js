/** Each file is read by a new process, which runs this module. */
const assert = require("node:assert");
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { parseDbc, parseEds, readTrace } = require("#lib/index");
const { EDS_MEMBERS, dbcText, edsText, traceText } = require("#support/generated");
const { temporaryFolder } = require("#support/node-red");
const { numberedId } = require("#support/numbered");
const { cpuSeconds, liveMb } = require("#support/usage");

const GROWTH = 10;

function readDbc(file, frames) {
  const dbc = parseDbc(fs.readFileSync(file));
  const data = Uint8Array.of(7, 0, 0, 0, 0, 0, 0, 0);
  assert.equal(dbc.frames.length, frames);
  dbc.frames.forEach(({ id, extended }, i) =>
    assert.equal(dbc.decode({ id, extended, data }).signals[`Number${i}`], 7),
  );
  return dbc;
}

function readEds(file, records) {
  const eds = parseEds(fs.readFileSync(file), { nodeId: 1 });
  for (let index = 0x2000; index < 0x2000 + records; index++) {
    assert.equal(eds.get(index, EDS_MEMBERS).defaultValue, index * 256 + EDS_MEMBERS);
  }
  return eds;
}

/** Gives the reader while it is at the last frame, so that whatever it has piled up is still held. */
async function readFrames(file, frames) {
  const reader = readTrace(file)[Symbol.asyncIterator]();
  for (let number = 0; number < frames; number++) {
    const { id, data } = (await reader.next()).value;
    assert.ok(id === numberedId(number) && (data[0] | (data[1] << 8) | (data[2] << 16)) === number);
  }
  return reader;
}

const trace = (ending) => ({ usual: 50_000, text: (frames) => traceText(ending, frames), read: readFrames });
/** By file ending. `usual` counts frames, or an EDS's records. */
const KINDS = {
  dbc: { usual: 500, text: dbcText, read: readDbc },
  eds: { usual: 400, text: edsText, read: readEds },
  log: trace("log"),
  asc: trace("asc"),
  trc: trace("trc"),
};

/** What is read stays here until its memory has been measured. */
const held = [];

/** The large file is read first, so that the JIT compiler's work does not flatter the ratio. */
async function measure(ending, folder) {
  const { usual, read } = KINDS[ending];
  const cost = async (size, times) => {
    const [beforeMb, startS] = [liveMb(), cpuSeconds()];
    for (let i = 0; i < times; i++) held.push(await read(path.join(folder, `${size}.${ending}`), size));
    return { ms: (1000 * (cpuSeconds() - startS)) / times, mb: (liveMb() - beforeMb) / times };
  };
  await cost(usual * GROWTH, 1);
  console.log(JSON.stringify([await cost(usual, GROWTH), await cost(usual * GROWTH, 1)]));
  for (const result of held) await result.return?.();
}

function writeFiles() {
  const folder = temporaryFolder();
  for (const [ending, { usual, text }] of Object.entries(KINDS)) {
    for (const size of [usual, usual * GROWTH]) fs.writeFileSync(path.join(folder, `${size}.${ending}`), text(size));
  }
  return folder;
}
let folder;

exports.about = `reading generated files of the usual size, and of ${GROWTH} times that`;
exports.rounds = 3;

exports.run = () => {
  folder ??= writeFiles();
  const [usual, large] = [{}, {}];
  for (const ending of Object.keys(KINDS)) {
    const costs = JSON.parse(execFileSync(process.execPath, [__filename, ending, folder], { encoding: "utf8" }));
    [usual, large].forEach((figures, i) => {
      figures[`.${ending}: time (CPU ms)`] = costs[i].ms;
      figures[`.${ending}: memory held (MB)`] = costs[i].mb;
    });
  }
  return { usual, large };
};

if (require.main === module) void measure(...process.argv.slice(2));
