const model = (dialect, traits) => ({ model: dialect, emulator: { dialect }, ...traits });

/** Only the status flags show a restart, and only firmware that has them is asked. */
const NO_FLAGS = { showsRestart: false };
const STOCK_CANABLE = { ...NO_FLAGS, acknowledges: false, listenOnly: false };

module.exports = [
  model("pcan-rs-232", { fd: false }),
  model("lawicel", { fd: false }),
  model("usbtin", { fd: false }),
  model("nakakiyo"),
  model("elmue", NO_FLAGS),
  model("elmue-old", { ...NO_FLAGS, acknowledges: false }),
  model("weact", NO_FLAGS),
  model("canable2", STOCK_CANABLE),
  model("canable", { ...STOCK_CANABLE, fd: false }),
  model("cantact", { ...STOCK_CANABLE, fd: false, answers: false }),
  model("generic", { ...NO_FLAGS, fd: false, listenOnly: false }),
];
