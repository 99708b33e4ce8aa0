/** Every command of the module. Its two Write Data commands (0x41, 0x81) are the CAN and LIN channels instead. */
import { fromWords } from "./codec";
import { LIN_COMMANDS } from "./lin-commands";
import { PARAMETER_COMMANDS, type Row, row } from "./parameters";
import { CODE } from "./registers";

/** A counter's name in results, and in words. */
const COUNTERS = {
  receive: "receive errors",
  transmit: "transmit errors",
  checksum: "checksum errors",
  busPassive: "changes to error passive",
  busOff: "changes to bus off",
  bit: "bit errors",
  idChecksum: "id parity errors",
  slaveNotResponding: "headers that no slave answered",
  sync: "inconsistent sync bytes",
};
type Counter = keyof typeof COUNTERS;

/** Each interface's counters, in the order of the reply to "all", with the command code that resets each. */
const INTERFACES: readonly { label: string; base: number; counters: readonly (readonly [Counter, number?])[] }[] = [
  {
    label: "RS-232",
    base: 0x00,
    counters: [
      ["receive", 0x34],
      ["transmit", 0x35],
      ["checksum", 0x37],
    ],
  },
  { label: "CAN", base: 0x40, counters: [["receive"], ["transmit"], ["busPassive"], ["busOff"]] },
  {
    label: "LIN",
    base: 0x80,
    counters: [
      ["receive", 0x34],
      ["transmit", 0x35],
      ["bit", 0x36],
      ["checksum", 0x37],
      ["idChecksum", 0x38],
      ["slaveNotResponding", 0x39],
      ["sync", 0x3a],
    ],
  },
];

function readCounters(code: number, name: string, what: string, counters: readonly Counter[]): Row {
  return row(code, {
    name,
    summary: `Reads the ${what}.`,
    result: Object.fromEntries(counters.map((counter) => [`${counter}Errors`, `The count of ${COUNTERS[counter]}`])),
    async run({ module }) {
      const values = fromWords(await module.read(code, what, 2 * counters.length));
      return Object.fromEntries(counters.map((counter, i) => [`${counter}Errors`, values[i]]));
    },
  });
}

function reset(code: number, name: string, what: string): Row {
  return row(code, {
    name,
    summary: `Resets the ${what}.`,
    run: ({ module }) => module.run(code, `reset the ${what}`),
  });
}

const COUNTER_COMMANDS = INTERFACES.flatMap(({ label, base, counters }) => {
  const key = label.toLowerCase().replace("-", "");
  const name = (counter: Counter): string => `${key}-${counter.replace(/[A-Z]/g, "-$&").toLowerCase()}-errors`;
  const what = (counter: Counter): string => `count of ${COUNTERS[counter]} on ${label}`;
  const all = counters.map(([counter]) => counter);
  return [
    readCounters(base | 0x16, `read-${name("receive")}`, what("receive"), ["receive"]),
    readCounters(base | 0x17, `read-${name("transmit")}`, what("transmit"), ["transmit"]),
    readCounters(base | 0x18, `read-${key}-error-counters`, `error counters of ${label}`, all),
    ...counters.flatMap(([counter, code]) => (code ? reset(base | code, `reset-${name(counter)}`, what(counter)) : [])),
  ];
});

export const COMMANDS: readonly Row[] = [
  row(CODE.readHardwareVersion, {
    name: "read-hardware-version",
    summary: "Reads the hardware version.",
    result: { version: "Such as 02.02.01", transceiver: "HS-CAN (high-speed) or LS-CAN (low-speed)" },
    run: ({ module }) => module.readHardwareVersion(),
  }),
  row(CODE.readFirmwareVersion, {
    name: "read-firmware-version",
    summary: "Reads the firmware version.",
    result: { version: "Such as 01.01.01" },
    run: async ({ module }) => ({ version: await module.readFirmwareVersion() }),
  }),
  row(0xc3, {
    name: "flash-configuration",
    summary: "Stores the current configuration, which the module then loads whenever it starts.",
    persistent: true,
    run: (driver, _, code) => driver.flash(code),
  }),
  row(0xc4, {
    name: "reset-module",
    summary: "Restarts the module with its stored configuration. The link reopens, without what commands had set.",
    result: { text: "The line that the module prints when it starts" },
    run: async (driver, _, code) => ({ text: await driver.restart(code) }),
  }),
  row(0xc2, {
    name: "load-default-values",
    summary: "Loads the factory's configuration, with 38400 baud, but does not store it. The link reopens.",
    guarded: true,
    run: (driver, _, code) => driver.loadDefaults(code),
  }),
  row(0x00, {
    name: "initialize-rs232",
    summary: "Switches the serial link to the rate of set-baud-rate. The adapter's settings must then be changed too.",
    guarded: true,
    run: ({ module }, _, code) => module.run(code, "initialise RS-232"),
  }),
  row(CODE.initializeCan, {
    name: "initialize-can",
    summary: "Restarts the CAN controller with its current settings.",
    run: (driver) => driver.initialize("can"),
  }),
  row(CODE.initializeLin, {
    name: "initialize-lin",
    summary: "Restarts the LIN interface with its current settings.",
    run: (driver) => driver.initialize("lin"),
  }),
  ...PARAMETER_COMMANDS,
  ...LIN_COMMANDS,
  ...COUNTER_COMMANDS,
  reset(0xbb, "reset-lin-error-counters", "error counters of LIN"),
];
