/** By nearest rank, so the result is one of the values. */
function percentile(values, percent) {
  return values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil((values.length * percent) / 100) - 1)];
}

const median = (values) => percentile(values, 50);

/** How many messages at each end give the origin and the drift. */
const END = 100;
/** The origin is known only to a timer's tick, so a message that is this early still serves its slot. */
const TICK_MS = 1;

/** How well arrival times keep to slots `periodMs` apart. A slot's lateness is its wait for the next message. */
function punctuality(timesMs, periodMs) {
  const offsets = timesMs.map((time, index) => time - index * periodMs);
  const origin = Math.min(...offsets.slice(0, END));
  const waits = [];
  const nextSlot = () => origin + waits.length * periodMs;
  for (const time of timesMs) while (nextSlot() - TICK_MS <= time) waits.push(time - nextSlot());
  const shortest = percentile(waits, 0);
  const lateness = waits.map((wait) => wait - shortest);
  return {
    "lateness p50 (ms)": median(lateness),
    "lateness p99 (ms)": percentile(lateness, 99),
    "lateness max (ms)": percentile(lateness, 100),
    "drift (ms)": median(offsets.slice(-END)) - median(offsets.slice(0, END)),
    "missed slots": waits.length - timesMs.length,
    messages: timesMs.length,
  };
}

module.exports = { median, percentile, punctuality };
