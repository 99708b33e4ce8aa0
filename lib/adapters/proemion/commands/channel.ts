/** Commands for one CAN channel's controller and output. */
import type { CommandResult } from "../../../bus/definition";
import { CanlinError } from "../../../core/errors";
import { readBigEndian } from "../codec";
import { CODE, FEEDBACK_TIMESTAMPS, OUTPUT, TIMESTAMP_MODES, timestampMode } from "../codes";
import { OPTIONS } from "../context";
import type { ProemionDriver } from "../driver";
import { type Rate, STANDARD_RATES, USES_REGISTERS, bitrateOfCode, registerRate, standardRate } from "../rates";
import { STATUS_RESULT, describeStatus, readStatus } from "../status";
import { type Row, channel, command, refuseIfListenOnly } from "./row";

const BITRATE = { bitrate: "The bit rate in bit/s" };
const PASSIVE = { passive: "Whether the channel only listens" };
const OUTPUT_RESULT = {
  canOutput: "Received frames are passed on. Off, the gateway keeps them until its buffer is full",
  transmitFeedback: "Each sent frame is confirmed",
  serverFeedback: "Each frame of the transmit server gives a notice",
  rs232: "The RS-232 port is passed through",
};
const TIMESTAMP_RESULT = {
  mode: "off, absolute, or relative to the frame before",
  feedback: "Whether feedback and the error status are stamped too",
};

const outputSwitch = (name: keyof typeof OUTPUT): { type: "boolean"; optional: true; help: string } => ({
  type: "boolean",
  optional: true,
  help: OUTPUT_RESULT[name],
});
const register = { type: "hex", max: 0xff, help: "The register's value" } as const;

function describeOutput(bits: number): CommandResult {
  return Object.fromEntries(Object.entries(OUTPUT).map(([name, bit]) => [name, (bits & bit) !== 0]));
}

function describeTimestamps(bits: number): CommandResult {
  return { mode: timestampMode(bits), feedback: (bits & FEEDBACK_TIMESTAMPS) !== 0 };
}

async function readByte(driver: ProemionDriver, index: number, code: number): Promise<number> {
  return (await driver.ask({ channel: index, code, minLength: 1 }))[0]!;
}

async function setRate(driver: ProemionDriver, index: number, rate: Rate): Promise<CommandResult> {
  const target = driver.channel(index);
  await driver.change(() => target.setRate(rate));
  return { bitrate: rate.bitrate };
}

export const CHANNEL_COMMANDS: readonly Row[] = [
  command({
    name: "read-error-status",
    code: "0x42",
    summary: "Reads the error flags and the last error on the bus.",
    args: { channel },
    result: STATUS_RESULT,
    run: async (driver, { channel }) =>
      describeStatus(readStatus(await driver.ask({ channel, code: CODE.errorStatus }))),
  }),
  command({
    name: "read-bus-load",
    code: "0x47",
    summary: "Reads the bus load that the gateway measures.",
    args: { channel },
    result: { framesPerSecond: "Frames on the bus per second" },
    async run(driver, { channel }) {
      const reply = await driver.askIfSupported({ channel, code: CODE.busLoad, minLength: 2 });
      return { framesPerSecond: readBigEndian(reply, 0, 2) };
    },
  }),
  command({
    name: "read-bitrate",
    code: "0x56",
    summary: "Reads the stored bit rate: a standard one, or else the timing registers.",
    args: { channel },
    result: {
      bitrate: "The bit rate in bit/s, if it is a standard one",
      ...Object.fromEntries([0, 1, 2, 3].map((n) => [`btr${n}`, `Otherwise, timing register ${n}`])),
    },
    async run(driver, { channel }) {
      const [code, btr0, btr1, btr2, btr3] = await driver.ask({ channel, code: CODE.bitrate, minLength: 1 });
      if (code === USES_REGISTERS) return { btr0, btr1, btr2, btr3 };
      const bitrate = bitrateOfCode(code);
      if (bitrate) return { bitrate };
      throw new CanlinError("PROTOCOL_ERROR", `The Proemion gateway gave the unknown bit rate code ${code}`);
    },
  }),
  command({
    name: "set-bitrate",
    code: "0x57",
    summary: "Changes to a standard bit rate, until the next deploy. The gateway stores it if it differs.",
    persistent: true,
    args: { channel, bitrate: { type: "choice", choices: STANDARD_RATES, help: "In bit/s" } },
    result: BITRATE,
    run: (driver, { channel, bitrate }) => setRate(driver, channel, standardRate(bitrate)),
  }),
  command({
    name: "set-bit-timing",
    code: "0x57",
    summary: "Changes to any bit rate by timing registers, until the next deploy. Their values depend on the model.",
    persistent: true,
    args: {
      channel,
      bitrate: { type: "integer", min: 1000, max: 1_000_000, help: "The bit/s that they give; frames are paced to it" },
      btr0: register,
      btr1: register,
      btr2: { ...register, default: 0 },
      btr3: { ...register, default: 0 },
    },
    result: BITRATE,
    run: (driver, { channel, bitrate, btr0, btr1, btr2, btr3 }) =>
      setRate(driver, channel, registerRate(bitrate, [btr0, btr1, btr2, btr3])),
  }),
  command({
    name: "detect-bitrate",
    code: "0x59",
    summary:
      "Listens to a busy bus, and changes to its standard bit rate until the next deploy. Frames are refused meanwhile.",
    persistent: true,
    args: {
      channel,
      timeoutMs: { type: "integer", min: 100, max: 120_000, default: 15_000, help: "How long to wait" },
    },
    result: { detected: "Whether a rate was found", bitrate: "The bit rate in force, in bit/s" },
    async run(driver, { channel, timeoutMs }) {
      const { wanted } = driver.channel(channel);
      const request = { channel, code: CODE.autoBaud, minLength: 1, timeoutMs };
      const [code] = await driver.excusingSilence(() => {
        const reason = "The Proemion gateway sends nothing while it detects the bit rate; send the frame afterwards";
        return driver.refusingFrames(reason, () => driver.thenSetUp(driver.exchange.askIfSupported(request)));
      });
      return { detected: bitrateOfCode(code) !== undefined, bitrate: wanted.rate.bitrate };
    },
  }),
  command({
    name: "reset-can-controller",
    code: "0x58",
    summary: "Resets the CAN controller with its buffers, timestamp and error status. That ends a bus-off.",
    args: { channel },
    async run(driver, { channel }) {
      const target = driver.channel(channel);
      await driver.change(async () => {
        await driver.exchange.askIfSupported(target.resetRequest);
        await target.setUp();
      });
    },
  }),
  command({
    name: "read-passive-mode",
    code: "0x5A",
    summary: "Reads whether the channel is passive, that is, listen-only.",
    args: { channel },
    result: PASSIVE,
    async run(driver, { channel }) {
      return { passive: (await driver.askIfSupported({ channel, code: CODE.passive, minLength: 1 }))[0] !== 0 };
    },
  }),
  command({
    name: "set-passive-mode",
    code: "0x5B",
    summary:
      "Makes the channel passive or active, until the next deploy. Active is refused if the settings say listen-only.",
    args: { channel, passive: { type: "boolean", help: "True to only listen" } },
    result: PASSIVE,
    async run(driver, { channel, passive }) {
      const target = driver.channel(channel);
      if (!passive) refuseIfListenOnly(driver, channel, "to make it active");
      await driver.change(async () => {
        await target.setMode(passive);
        target.wanted.listenOnly = passive;
        target.announce();
      });
      return { passive };
    },
  }),
  command({
    name: "read-output-settings",
    code: "0x60",
    summary: "Reads what the gateway passes on to the host.",
    args: { channel },
    result: OUTPUT_RESULT,
    run: async (driver, { channel }) => describeOutput(await readByte(driver, channel, CODE.output)),
  }),
  command({
    name: "set-output-settings",
    code: "0x61",
    summary: "Changes what the gateway passes on to the host, until the next deploy. What is left out stays as it is.",
    args: {
      channel,
      canOutput: outputSwitch("canOutput"),
      transmitFeedback: outputSwitch("transmitFeedback"),
      serverFeedback: outputSwitch("serverFeedback"),
      rs232: outputSwitch("rs232"),
    },
    result: OUTPUT_RESULT,
    async run(driver, { channel, ...switches }) {
      const target = driver.channel(channel);
      const edit = (bits: number): number =>
        Object.entries(OUTPUT).reduce((sum, [name, bit]) => {
          return (switches[name as keyof typeof OUTPUT] ?? bits & bit) ? sum | bit : sum & ~bit;
        }, bits);
      target.wanted.output = await driver.change(() => target.change(CODE.output, edit));
      return describeOutput(target.wanted.output);
    },
  }),
  command({
    name: "read-timestamp-settings",
    code: "0xA0",
    summary: "Reads how the gateway stamps its messages.",
    args: { channel },
    result: TIMESTAMP_RESULT,
    run: async (driver, { channel }) => describeTimestamps(await readByte(driver, channel, CODE.timestamps)),
  }),
  command({
    name: "set-timestamp-settings",
    code: "0xA1",
    summary: "Changes how the gateway stamps its messages, until the next deploy.",
    args: {
      channel,
      mode: { type: "choice", choices: OPTIONS.timestamps.choices, help: "How received frames are stamped" },
      feedback: { type: "boolean", default: false, help: "Stamps feedback and the error status too" },
    },
    result: TIMESTAMP_RESULT,
    async run(driver, { channel, mode, feedback }) {
      const target = driver.channel(channel);
      const bits = TIMESTAMP_MODES[mode] | (feedback ? FEEDBACK_TIMESTAMPS : 0);
      target.wanted.timestamps = await driver.change(() => target.change(CODE.timestamps, () => bits));
      return describeTimestamps(target.wanted.timestamps);
    },
  }),
];
