/**
 * `npm run bench -- [name...]` runs the benchmarks NAME.bench.js of this folder, or all of them. Each exports:
 * - `about`: one line on what it measures;
 * - `rounds`: how often it runs, 5 if absent;
 * - `run()`: one round, which gives or resolves to `{ subject: { figure: number } }`, with this package first.
 */
const fs = require("node:fs");
const os = require("node:os");
const { median } = require("./statistics");

const ENDING = ".bench.js";

const format = (value) => (Math.abs(value) >= 1000 ? value.toFixed(0) : String(Number(value.toPrecision(3))));
const ratio = (value, base) => (value > 0 && base > 0 ? `${format(value / base)}x` : "-");

/** A row per figure: each subject's median, then each further subject's ratio to the first. */
function tabulate(rounds) {
  const subjects = Object.keys(rounds[0]);
  const figures = new Set(Object.values(rounds[0]).flatMap(Object.keys));
  const rows = Array.from(figures, (figure) => {
    const values = subjects.map((subject) => median(rounds.map((round) => round[subject][figure])));
    const ratios = values.slice(1).map((value) => ratio(value, values[0]));
    return [figure, ...values.map((value) => (value === undefined ? "-" : format(value))), ...ratios];
  });
  return [["", ...subjects, ...subjects.slice(1).map((subject) => `${subject} / ${subjects[0]}`)], ...rows];
}

function print(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell, column) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]));
  for (const row of rows) console.log(`  ${row.map(pad).join("   ")}`);
}

async function main(asked) {
  const files = fs.readdirSync(__dirname).filter((file) => file.endsWith(ENDING));
  const names = files.map((file) => file.slice(0, -ENDING.length));
  const unknown = asked.find((name) => !names.includes(name));
  if (unknown !== undefined) {
    console.error(`There is no benchmark "${unknown}"; choose from ${names.join(", ")}`);
    process.exitCode = 1;
    return;
  }
  const machine = `${os.availableParallelism()} x ${os.cpus()[0]?.model}, load ${os.loadavg()[0].toFixed(2)}`;
  console.log(`Node.js ${process.versions.node} on ${os.type()} ${os.arch()}, ${machine}`);
  for (const name of asked.length > 0 ? asked : names) {
    const { about, rounds = 5, run } = require(`./${name}${ENDING}`);
    console.log(`\n${name}: ${about}${rounds > 1 ? ` (medians of ${rounds} rounds)` : ""}`);
    const results = [];
    while (results.length < rounds) results.push(await run());
    print(tabulate(results));
  }
}

void main(process.argv.slice(2));
