/** The commands of the device's own ISO-TP and LIN transport layers. */
import { type Command, commandFor } from "../../bus/definition";
import { MAX_EXTENDED_ID, MAX_STANDARD_ID } from "../../core/frame";
import { codeText } from "../shared/code-text";
import { CHANNEL } from "./can-commands";
import type { MachEthDriver } from "./driver";
import { MAX_REQUEST_BYTES, plainMessage } from "./iso-tp";
import { ADDRESSINGS, DEFAULT_PADDING_BYTE } from "./iso-tp-setup";
import { DEFAULT_LIN_TIMING } from "./lin-configuration";
import { MAX_LIN_REQUEST_BYTES } from "./lin-transport";
import { Id } from "./protocol";

const command = commandFor<MachEthDriver>();

const ADDRESS = {
  ...CHANNEL,
  canId: { type: "hex", max: MAX_EXTENDED_ID, help: "The CAN id" },
  ext: { type: "boolean", optional: true, help: "A 29-bit id; inferred above 7FF" },
  addressing: {
    type: "choice",
    choices: ADDRESSINGS,
    default: "normal",
    help: "Each frame starts with a target address if extended, and with an address extension if mixed",
  },
} as const;
const BYTE = { type: "hex", max: 0xff } as const;
const OFF = { type: "boolean", default: false } as const;
const LIN_TIME = { type: "integer", min: 0, max: 0xffff } as const;
const REQUEST_HELP = "The request, service id first";
const RESPONSE_HELP = "The response's bytes, service id first. A negative response is a result too";

function idOf(canId: number, ext = canId > MAX_STANDARD_ID): { id: number; extended: boolean } {
  return { id: canId, extended: ext };
}

export const DIAGNOSTIC_COMMANDS: readonly Command<MachEthDriver>[] = [
  command({
    name: "write-can-diagnostic-rx-configuration",
    code: codeText(Id.CAN_DIAG_RX_CONFIG),
    summary: "Sets the id on which the device's own ISO-TP receives.",
    args: {
      ...ADDRESS,
      flowControlDelayMs: { type: "integer", min: 0, max: 900, default: 0, help: "N_Br: the wait before flow control" },
    },
    run: (driver, { channel, canId, ext, ...rest }) =>
      driver.port(channel).isoTp.configureReceive({ ...idOf(canId, ext), ...rest }),
  }),
  command({
    name: "write-can-diagnostic-tx-configuration",
    code: codeText(Id.CAN_DIAG_TX_CONFIG),
    summary: "Sets the id and the frames with which the device's own ISO-TP sends.",
    args: {
      ...ADDRESS,
      addressExtension: { ...BYTE, default: 0, help: "For mixed addressing" },
      fd: { ...OFF, help: "Send CAN FD frames" },
      brs: { ...OFF, help: "Switch their bit rate" },
      padding: { ...OFF, help: "Fill each frame up to 8 bytes" },
      paddingByte: { ...BYTE, default: DEFAULT_PADDING_BYTE, help: "What to fill with" },
      echo: { ...OFF, help: "Give a can-diagnostic-sent notice when a request has left" },
    },
    run: (driver, { channel, canId, ext, ...rest }) =>
      driver.port(channel).isoTp.configureTransmit({ ...idOf(canId, ext), ...rest }),
  }),
  command({
    name: "write-can-diagnostic-rx-state",
    code: codeText(Id.CAN_DIAG_CHANGE_RX_STATE),
    summary:
      "Turns ISO-TP reception on or off, once both ids are set. While it is on, can in misses the receive id's frames.",
    args: {
      ...CHANNEL,
      enabled: { type: "boolean", help: "Whether the device receives messages, and sends flow control for them" },
      p2Ms: {
        type: "integer",
        min: 0,
        max: 32_767,
        default: 0,
        help: "The time for a response to start; 0 for no limit",
      },
    },
    run: (driver, { channel, ...reception }) => driver.port(channel).isoTp.setReception(reception),
  }),
  command({
    name: "send-can-diagnostic-request",
    code: codeText(Id.CAN_DIAG_REQUEST),
    summary:
      'Sends a request through the device\'s own ISO-TP, and gives the response. It waits through "response pending".',
    args: {
      ...CHANNEL,
      data: { type: "bytes", minLength: 1, maxLength: MAX_REQUEST_BYTES, help: REQUEST_HELP },
      targetAddress: { ...BYTE, default: 0, help: "For extended addressing" },
      awaitResponse: { type: "boolean", default: true, help: "Off, a response comes as a notice" },
      timeoutMs: {
        type: "integer",
        min: 1,
        max: 120_000,
        default: 5000,
        help: "For the request and the whole response",
      },
    },
    result: {
      data: RESPONSE_HELP,
      targetAddress: "With extended addressing",
      addressExtension: "With mixed addressing",
    },
    async run(driver, { channel, data, targetAddress, awaitResponse, timeoutMs }) {
      const { isoTp } = driver.port(channel);
      if (!awaitResponse) return isoTp.send(data, targetAddress);
      return plainMessage(await isoTp.request(data, timeoutMs, targetAddress));
    },
  }),
  command({
    name: "write-lin-diagnostic-timing",
    code: codeText(Id.LIN_DIAG_TIMING),
    summary: "Sets the times of the device's own LIN transport. The slave's LDF has them.",
    args: {
      stMinMs: { ...LIN_TIME, default: DEFAULT_LIN_TIMING.stMinMs, help: "Between the frames of a message" },
      p2Ms: { ...LIN_TIME, default: DEFAULT_LIN_TIMING.p2Ms, help: "Between a request and the poll for its response" },
    },
    run: (driver, timing) => driver.linPort().transport.configure(timing),
  }),
  command({
    name: "send-lin-diagnostic-request",
    code: codeText(Id.LIN_DIAG_REQUEST),
    summary:
      "Sends a request through the device's own LIN transport, and gives the response. Other LIN frames wait meanwhile.",
    args: {
      nad: { ...BYTE, help: "The slave's node address" },
      data: { type: "bytes", minLength: 1, maxLength: MAX_LIN_REQUEST_BYTES, help: REQUEST_HELP },
    },
    result: { nad: "The node address in the response", data: RESPONSE_HELP },
    run: async (driver, { nad, data }) => plainMessage(await driver.linPort().transport.request(nad, data)),
  }),
];
