/** Commands for the gateway as a whole. */
import type { CommandResult } from "../../../bus/definition";
import { CanlinError } from "../../../core/errors";
import { MAX_DATA_BYTES, bigEndian, encodePacket, readBigEndian, readString } from "../codec";
import { CODE, OUTPUT } from "../codes";
import type { ProemionDriver } from "../driver";
import { VERSIONS, readVersions } from "../identity";
import { type Row, STEP_MS, channel, command, refuseIfListenOnly, stepsField, toSteps } from "./row";

/** A hardware reset is answered only when the gateway has started again. */
const RESET_TIMEOUT_MS = 4000;

/** Channels 0 to 2 give one byte of a full scale; channel 3 gives two floats in volts. */
const ANALOG_INPUTS = {
  supply: { number: 0, minLength: 2, read: (reply: Buffer) => (reply[1]! * 39) / 255 },
  "can-low": { number: 1, minLength: 2, read: (reply: Buffer) => (reply[1]! * 5) / 255 },
  "can-high": { number: 2, minLength: 2, read: (reply: Buffer) => (reply[1]! * 5) / 255 },
  "input-1": { number: 3, minLength: 5, read: (reply: Buffer) => reply.readFloatLE(1) },
  "input-2": { number: 3, minLength: 9, read: (reply: Buffer) => reply.readFloatLE(5) },
};
const INPUT_NAMES = Object.keys(ANALOG_INPUTS) as (keyof typeof ANALOG_INPUTS)[];

const DEVICE_ID = { deviceId: "The gateway's id text" };
const DIGITAL_RESULT = { digitalChannel: "Its number", on: "Whether it is on" };
const digitalChannel = { type: "integer", min: 0, max: 255, default: 0, help: "0 is the bus termination" } as const;

async function digital(driver: ProemionDriver, code: number, data: number[]): Promise<CommandResult> {
  const reply = await driver.askIfSupported({ code, data, minLength: 2, matches: ([number]) => number === data[0] });
  return { digitalChannel: reply[0], on: reply[1] !== 0 };
}

/** Gives the number that the reply repeats, or the one that was sent if the reply has none. */
async function setNumber(driver: ProemionDriver, index: number, code: number, data: number[]): Promise<number> {
  const reply = await driver.askIfSupported({ channel: index, code, data });
  return readBigEndian(reply.length < data.length ? Uint8Array.from(data) : reply, 0, data.length);
}

export const DEVICE_COMMANDS: readonly Row[] = [
  command({
    name: "read-device-id",
    code: "0x40",
    summary: "Reads the gateway's id text.",
    result: DEVICE_ID,
    run: async (driver) => ({ deviceId: readString(await driver.ask({ code: CODE.deviceId })) }),
  }),
  command({
    name: "read-versions",
    code: "0x41",
    summary: "Reads the versions. Each is two bytes, given as two numbers with a point between them.",
    result: { hardware: "Of the hardware", firmware: "Of the firmware", bootloader: "Of the bootloader" },
    run: async (driver) => readVersions(await driver.ask(VERSIONS)),
  }),
  command({
    name: "read-interface-version",
    code: "0x44",
    summary: "Reads the version of an interface module, such as Bluetooth or WLAN.",
    args: { module: { type: "integer", min: 128, max: 255, optional: true, help: "Which one, if there are several" } },
    result: { version: "The module's version text" },
    async run(driver, { module }) {
      return { version: readString(await driver.askIfSupported({ channel: module, code: CODE.interfaceVersion })) };
    },
  }),
  command({
    name: "read-analog-input",
    code: "0xC2",
    summary: "Measures a voltage. Only a CANview RS232 measures the CAN lines, and only up to 125 kbit/s.",
    args: { input: { type: "choice", choices: INPUT_NAMES, default: "supply", help: "What to measure" } },
    result: { input: "What was measured", millivolts: "Its voltage" },
    async run(driver, { input }) {
      const { number, minLength, read } = ANALOG_INPUTS[input];
      const matches = (reply: Uint8Array): boolean => reply[0] === number;
      const reply = await driver.askIfSupported({ code: CODE.analog, data: [number], minLength, matches });
      const millivolts = Math.round(read(Buffer.from(reply)) * 1000);
      if (Number.isFinite(millivolts)) return { input, millivolts };
      throw new CanlinError("PROTOCOL_ERROR", `The Proemion gateway gave no number for ${input}; check that input`);
    },
  }),
  command({
    name: "read-digital-channel",
    code: "0xC4",
    summary: "Reads a digital channel, such as the bus termination.",
    args: { digitalChannel },
    result: DIGITAL_RESULT,
    run: (driver, args) => digital(driver, CODE.digital, [args.digitalChannel]),
  }),
  command({
    name: "set-digital-channel",
    code: "0xC5",
    summary: "Switches a digital channel, such as the bus termination.",
    args: { digitalChannel, on: { type: "boolean", help: "On or off" } },
    result: DIGITAL_RESULT,
    run: (driver, args) => digital(driver, CODE.digital + 1, [args.digitalChannel, Number(args.on)]),
  }),
  command({
    name: "write-rs232",
    code: "0x09",
    summary: "Sends bytes from the gateway's RS-232 port, unconfirmed. What comes back is an `rs232-data` notice.",
    args: { data: { type: "bytes", minLength: 1, maxLength: MAX_DATA_BYTES, help: "The bytes" } },
    async run(driver, { data }) {
      const { link, settings } = driver.context;
      const output = driver.channels[0]?.output ?? (await driver.ask({ code: CODE.output, minLength: 1 }))[0]!;
      if (!(output & OUTPUT.rs232)) {
        const message = "The Proemion gateway's RS-232 port is off; if it has one, turn it on with set-output-settings";
        throw new CanlinError("REFUSED", message);
      }
      const packet = encodePacket(settings.options, 0, CODE.rs232, data);
      await new Promise<void>((resolve, reject) => link.write(packet, (error) => (error ? reject(error) : resolve())));
    },
  }),
  command({
    name: "delay-next-command",
    code: "0x49",
    summary:
      "Makes the gateway wait once before it evaluates the next frame or command. The link is not probed meanwhile.",
    args: { channel, delayMs: stepsField(0xffff, "How long") },
    result: { delayMs: "The delay" },
    async run(driver, { channel, delayMs }) {
      const { exchange, context } = driver;
      const request = { channel, code: CODE.pause, data: bigEndian(toSteps(delayMs, "delayMs"), 2) };
      await driver.excusingSilence(async () => {
        const { pausedUntil, pauseLeftMs } = exchange;
        // The reply may come before the delay or after it.
        exchange.pausedUntil = context.host.clock.now() + pauseLeftMs + delayMs;
        await exchange.askIfSupported(request).catch((error: unknown) => {
          exchange.pausedUntil = pausedUntil;
          throw error;
        });
      });
      return { delayMs };
    },
  }),
  command({
    name: "set-transmit-delay",
    code: "0xA2",
    summary: "Makes the gateway wait before each frame that it sends, until it is reset.",
    args: { delay: { type: "integer", min: 0, max: 0xffff, help: "In the gateway's unit, which is not published" } },
    result: { delay: "The delay in force" },
    async run(driver, args) {
      const delay = await setNumber(driver, 0, CODE.transmitDelay, bigEndian(args.delay, 2));
      driver.allowTransmitDelay(delay * STEP_MS);
      return { delay };
    },
  }),
  command({
    name: "set-ip-block-wait-time",
    code: "0xA3",
    summary: "Makes the gateway collect its output for a while, and so send fewer IP packets.",
    args: { waitMs: stepsField(0xff, "How long") },
    result: { waitMs: "The time in force" },
    async run(driver, args) {
      const data = [toSteps(args.waitMs, "waitMs")];
      const { timeoutMs } = driver.context.settings.options;
      if (args.waitMs > timeoutMs / 2) {
        const message = `Replies would wait ${args.waitMs} ms too; first raise the adapter's timeoutMs to twice that`;
        throw new CanlinError("INVALID_INPUT", message);
      }
      return { waitMs: (await setNumber(driver, 0, CODE.ipBlockWait, data)) * STEP_MS };
    },
  }),
  command({
    name: "set-calculation-interval",
    code: "0xA4",
    summary: "Sets what the manual calls the baud rate calculation interval.",
    args: { channel, intervalMs: { type: "integer", min: 0, max: 0xffff, help: "The interval" } },
    result: { intervalMs: "The interval in force" },
    async run(driver, { channel, intervalMs }) {
      return { intervalMs: await setNumber(driver, channel, CODE.calculationInterval, bigEndian(intervalMs, 2)) };
    },
  }),
  command({
    name: "reset-device",
    code: "0xC0",
    summary:
      "Restarts the gateway with its stored settings, and sets it up again. Refused if the settings say listen-only.",
    result: DEVICE_ID,
    async run(driver) {
      for (const { index } of driver.channels) refuseIfListenOnly(driver, index, "to reset, which ends passive mode");
      const request = { code: CODE.reset, orReply: CODE.deviceId, timeoutMs: RESET_TIMEOUT_MS };
      const reason = "The Proemion gateway is being reset; send the frame afterwards";
      const reply = await driver.excusingSilence(() =>
        driver.refusingFrames(reason, () => driver.thenSetUp(driver.exchange.ask(request))),
      );
      driver.allowTransmitDelay(0);
      return { deviceId: readString(reply) };
    },
  }),
];
