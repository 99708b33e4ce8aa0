/** The PCAN-RS-232's commands, and `Y` for CAN FD. Frames (`t`, `T`, `r`, `R`) go through the channel instead. */
import { SJA1000, bitrateOf, fromBtr } from "../../bus/bit-timing";
import { type Command, type CommandResult, commandFor } from "../../bus/definition";
import { CanlinError } from "../../core/errors";
import { hex } from "../../core/text";
import { invalid } from "../../core/values";
import { refused } from "./adapter";
import type { ChannelSetup } from "./channel-setup";
import { dialectOfVersion } from "./dialects";
import type { SlcanDriver } from "./driver";
import { STATUS_FLAGS, busStateOf } from "./status";

const command = commandFor<SlcanDriver>();

/** Each list is in the order of the digit that selects its entries. */
const UART_RATES = [230_400, 115_200, 57_600, 38_400, 19_200, 9600, 2400] as const;
const AUTOSTART_MODES = ["off", "normal", "listen-only"] as const;
const FILTER_MODES = ["dual", "single"] as const;

const CHANNEL_RESULT = {
  open: "Whether the channel is on the bus",
  listenOnly: "Whether it only listens",
  bitrate: "The bit rate in bit/s",
  dataBitrate: "The data bit rate in bit/s, on a CAN FD channel",
};
const POLL_RESULT = { frames: "How many frames arrived; they go to can in" };

async function change(driver: SlcanDriver, changes: Partial<ChannelSetup>): Promise<CommandResult> {
  const { open, listenOnly, bitrate, dataBitrate } = await driver.change(changes);
  return { open, listenOnly, bitrate, ...(dataBitrate !== undefined && { dataBitrate }) };
}

async function store(driver: SlcanDriver, line: string, result: CommandResult): Promise<CommandResult> {
  await driver.whileClosed(line);
  return result;
}

async function poll(driver: SlcanDriver, letter: string): Promise<CommandResult> {
  driver.adapter.require(letter);
  const before = driver.received;
  if (!(await driver.attempt(letter))) {
    throw refused(letter, "a PCAN-RS-232 cannot be polled, nor any adapter with auto-send on; use set-auto-send");
  }
  return { frames: driver.received - before };
}

async function resetEeprom(driver: SlcanDriver, line: string): Promise<void> {
  await driver.whileClosed(line);
  driver.adapter.forgetStored();
}

/** A message must not undo what the adapter's settings promise. */
function refuseIfListenOnly(driver: SlcanDriver): void {
  if (!driver.context.settings.can[0]?.listenOnly) return;
  throw new CanlinError("UNSUPPORTED", "The adapter's settings say listen-only; turn that off there to send frames");
}

export const COMMANDS: readonly Command<SlcanDriver>[] = [
  command({
    name: "open",
    code: "O",
    summary: "Puts the channel on the bus, to send and receive. Refused when the settings say listen-only.",
    result: CHANNEL_RESULT,
    async run(driver) {
      refuseIfListenOnly(driver);
      return change(driver, { open: true, listenOnly: false });
    },
  }),
  command({
    name: "open-listen-only",
    code: "L",
    summary: "Puts the channel on the bus, where it neither sends nor acknowledges.",
    result: CHANNEL_RESULT,
    run: (driver) => change(driver, { open: true, listenOnly: true }),
  }),
  command({
    name: "close",
    code: "C",
    summary: "Takes the channel off the bus. The link to the adapter stays up.",
    result: CHANNEL_RESULT,
    run: (driver) => change(driver, { open: false }),
  }),
  command({
    name: "set-bitrate",
    code: "S",
    summary: "Sets the bit rate: a preset, or computed bit timing where the adapter takes it.",
    args: { bitrate: { type: "integer", min: 1000, max: 1_000_000, help: "The bit rate in bit/s" } },
    result: CHANNEL_RESULT,
    run: (driver, { bitrate }) => change(driver, { bitrate, btr: undefined }),
  }),
  command({
    name: "set-bit-timing",
    code: "s",
    summary: "Sets the bit rate by the timing registers of an SJA1000 with a 16 MHz crystal.",
    args: {
      btr0: { type: "hex", max: 0xff, help: "Jump width and prescaler; 03 for 125 kbit/s" },
      btr1: { type: "hex", max: 0xff, help: "Sampling and the two segments; 1C for 125 kbit/s" },
    },
    result: CHANNEL_RESULT,
    async run(driver, { btr0, btr1 }) {
      driver.adapter.require("s");
      const bitrate = Math.round(bitrateOf(fromBtr(btr0, btr1), SJA1000.clockHz));
      if (bitrate > 1_000_000) throw invalid(`btr0 and btr1 make ${bitrate} bit/s, but CAN ends at 1 Mbit/s`);
      return change(driver, { bitrate, btr: [btr0, btr1] });
    },
  }),
  command({
    name: "set-data-bitrate",
    code: "Y",
    summary: "Sets the CAN FD data bit rate, on firmware that has CAN FD.",
    args: { dataBitrate: { type: "integer", min: 500_000, max: 8_000_000, help: "The data bit rate in bit/s" } },
    result: CHANNEL_RESULT,
    run: (driver, { dataBitrate }) => change(driver, { dataBitrate }),
  }),
  command({
    name: "get-status",
    code: "F",
    summary: "Reads and clears the status flags. They are also read once a second, for the bus state.",
    result: {
      flags: "The flags as one number",
      busState: "active, warning or passive",
      ...Object.fromEntries(Object.entries(STATUS_FLAGS).map(([name, { meaning }]) => [name, meaning])),
    },
    async run(driver) {
      driver.adapter.require("F");
      const flags = await driver.query((adapter) => adapter.readFlags());
      const named = Object.entries(STATUS_FLAGS).map(([name, { bit }]) => [name, (flags & bit) !== 0] as const);
      return { flags, busState: busStateOf(flags), ...Object.fromEntries(named) };
    },
  }),
  command({
    name: "get-version",
    code: "V",
    summary: "Reads the adapter's version.",
    result: {
      version: "The answer as the adapter gave it",
      hardware: "The hardware version, such as 1.0, where the answer is V and four digits",
      software: "The software version, such as 1.3, likewise",
    },
    async run(driver) {
      const version = await driver.query((adapter) => adapter.readVersion());
      if (dialectOfVersion(version) !== "lawicel") return { version };
      return { version, hardware: `${version[1]}.${version[2]}`, software: `${version[3]}.${version[4]}` };
    },
  }),
  command({
    name: "get-serial-number",
    code: "N",
    summary: "Reads the adapter's serial number.",
    result: { serialNumber: "Four letters or digits" },
    async run(driver) {
      driver.adapter.require("N");
      return { serialNumber: await driver.query((adapter) => adapter.readSerialNumber()) };
    },
  }),
  command({
    name: "set-acceptance-code",
    code: "M",
    summary: "Sets the bits that a frame must have to pass the adapter's filter.",
    persistent: true,
    args: { code: { type: "hex", max: 0xffffffff, help: "The SJA1000's registers AC0 to AC3, from left to right" } },
    result: { code: "The code that was set, in hex" },
    run: (driver, { code }) => store(driver, `M${hex(code, 8)}`, { code: hex(code, 8) }),
  }),
  command({
    name: "set-acceptance-mask",
    code: "m",
    summary: "Sets the bits that the adapter's filter ignores. FFFFFFFF passes every frame.",
    persistent: true,
    args: { mask: { type: "hex", max: 0xffffffff, help: "The SJA1000's registers AM0 to AM3, from left to right" } },
    result: { mask: "The mask that was set, in hex" },
    run: (driver, { mask }) => store(driver, `m${hex(mask, 8)}`, { mask: hex(mask, 8) }),
  }),
  command({
    name: "set-filter-mode",
    code: "W",
    summary: "Chooses how the acceptance code and mask are read.",
    persistent: true,
    args: { mode: { type: "choice", choices: FILTER_MODES, help: "Two short filters, or one long one" } },
    result: { mode: "The mode that was set" },
    run: (driver, { mode }) => store(driver, `W${FILTER_MODES.indexOf(mode)}`, { mode }),
  }),
  command({
    name: "set-auto-send",
    code: "X",
    summary: "Turns the delivery of received frames on or off. While it is off, a PCAN-RS-232 delivers none.",
    persistent: true,
    args: { enabled: { type: "boolean", help: "Whether frames are delivered as they arrive" } },
    result: { enabled: "The state that was set" },
    run: (driver, { enabled }) => store(driver, `X${Number(enabled)}`, { enabled }),
  }),
  command({
    name: "set-timestamps",
    code: "Z",
    summary: "Turns the adapter's millisecond timestamps on received frames on or off.",
    persistent: true,
    args: { enabled: { type: "boolean", help: "Whether the adapter stamps frames" } },
    result: { enabled: "The state that was set" },
    run: (driver, { enabled }) => store(driver, `Z${Number(enabled)}`, { enabled }),
  }),
  command({
    name: "set-autostart",
    code: "Q",
    summary: "Makes the adapter open its channel at power-up, with the present bit rate and filter.",
    persistent: true,
    args: { mode: { type: "choice", choices: AUTOSTART_MODES, help: "How the channel opens at power-up" } },
    result: { mode: "The mode that was set" },
    async run(driver, { mode }) {
      driver.adapter.require("Q");
      if (mode === "normal") refuseIfListenOnly(driver);
      await driver.query((adapter) => adapter.run(`Q${AUTOSTART_MODES.indexOf(mode)}`, "its channel must be open"));
      return { mode };
    },
  }),
  command({
    name: "set-uart-rate",
    code: "U",
    summary: "Sets the baud rate of the adapter's serial port. Enter the same rate in the adapter's settings after it.",
    guarded: true,
    persistent: true,
    args: { baudRate: { type: "choice", choices: UART_RATES, help: "The baud rate; 230400 may not work" } },
    result: { baudRate: "The rate that was set" },
    run: (driver, { baudRate }) => store(driver, `U${UART_RATES.indexOf(baudRate)}`, { baudRate }),
  }),
  command({
    name: "save-settings",
    code: "e0",
    summary: "Writes all present settings to the EEPROM.",
    persistent: true,
    run: (driver) => driver.whileClosed("e0"),
  }),
  command({
    name: "factory-defaults",
    code: "e1",
    summary:
      "Writes the factory settings to the EEPROM, 57600 baud among them. Switch the adapter off and on after it.",
    guarded: true,
    persistent: true,
    run: (driver) => resetEeprom(driver, "e1"),
  }),
  command({
    name: "erase-eeprom",
    code: "e2",
    summary: "Erases the settings in the EEPROM. Switch the adapter off and on after it.",
    guarded: true,
    persistent: true,
    run: (driver) => resetEeprom(driver, "e2"),
  }),
  command({
    name: "poll-frame",
    code: "P",
    summary: "Fetches one waiting frame from a CAN232 whose auto-send is off. A PCAN-RS-232 always refuses.",
    result: POLL_RESULT,
    run: (driver) => poll(driver, "P"),
  }),
  command({
    name: "poll-all-frames",
    code: "A",
    summary: "Fetches all waiting frames from a CAN232 whose auto-send is off. A PCAN-RS-232 always refuses.",
    result: POLL_RESULT,
    run: (driver) => poll(driver, "A"),
  }),
];
