const { execFileSync } = require("node:child_process");
const { createHash } = require("node:crypto");
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { parseDbc } = require("#lib/index");
const { cpuSeconds } = require("#support/usage");

const DECODE_FILE = "opendbc__hyundai_2015_ccan.dbc";
const LOAD_FILE = "opendbc__ford_lincoln_base_pt.dbc";
const PAYLOADS_PER_FRAME = 8;
const WARM_UP_S = 0.2;
const MEASURE_S = 0.5;

/** Run by a new process, so that none of the parser is compiled yet. */
const COLD_LOAD = `
  const { parseDbc } = require(process.argv[1]);
  const start = process.cpuUsage();
  parseDbc(require("node:fs").readFileSync(process.argv[2]));
  const { user, system } = process.cpuUsage(start);
  console.log((user + system) / 1000);`;

function corpusFile(name) {
  if (!process.env.CANLIN_CORPUS) throw new Error("Set CANLIN_CORPUS to the folder of the test corpus");
  return join(process.env.CANLIN_CORPUS, "dbc", name);
}

/** Every frame of the file in turn, with bytes that look random and are the same in each run. */
function trafficOf(dbc) {
  return Array.from({ length: PAYLOADS_PER_FRAME }, (_, turn) =>
    dbc.frames.map(({ id, extended, length }) => {
      const data = Uint8Array.from(createHash("sha512").update(`${turn} ${id}`).digest().subarray(0, length));
      return { id, extended, data };
    }),
  ).flat();
}

function decodeRate(dbc, frames, seconds) {
  const results = new Array(frames.length);
  const start = cpuSeconds();
  let count = 0;
  while (cpuSeconds() - start < seconds) {
    for (let i = 0; i < frames.length; i++) results[i] = dbc.decode(frames[i]).signals;
    count += results.length;
  }
  return count / (cpuSeconds() - start);
}

function lastLineOf(program, args, input) {
  return JSON.parse(execFileSync(program, args, { input, encoding: "utf8", stdio: "pipe" }).trim().split("\n").at(-1));
}

const figures = ({ rate, loadMs }) => ({ "frames decoded per CPU second": rate, "cold load (CPU ms)": loadMs });

exports.about = `decoding with ${DECODE_FILE}, and loading ${LOAD_FILE}`;
exports.rounds = 3;

exports.run = () => {
  const [decodePath, loadPath] = [DECODE_FILE, LOAD_FILE].map(corpusFile);
  const dbc = parseDbc(readFileSync(decodePath));
  const frames = trafficOf(dbc);
  decodeRate(dbc, frames, WARM_UP_S);
  const rate = decodeRate(dbc, frames, MEASURE_S);
  const loadMs = lastLineOf(process.execPath, ["-e", COLD_LOAD, require.resolve("#lib/index"), loadPath]);
  const peer = lastLineOf(
    "/usr/bin/python3",
    [join(__dirname, "dbc_canmatrix.py"), loadPath, decodePath, String(MEASURE_S)],
    JSON.stringify(frames.map(({ id, data }) => ({ id, data: Array.from(data) }))),
  );
  return { canlin: figures({ rate, loadMs }), canmatrix: figures(peer) };
};
