/** The command bytes. A setting is changed by the code after the one that reads it. */
export const CODE = {
  optimizationBlock: 0x08,
  rs232: 0x09,
  deviceId: 0x40,
  versions: 0x41,
  errorStatus: 0x42,
  stampedErrorStatus: 0x43,
  interfaceVersion: 0x44,
  busLoad: 0x47,
  refusal: 0x48,
  pause: 0x49,
  receiveId: 0x50,
  receiveMask: 0x52,
  bitrate: 0x56,
  controllerReset: 0x58,
  autoBaud: 0x59,
  passive: 0x5a,
  receiveCycle: 0x5c,
  output: 0x60,
  serverSwitches: 0x80,
  serverObject: 0x82,
  transmitId: 0x84,
  transmitMask: 0x86,
  transmitCycle: 0x88,
  timestamps: 0xa0,
  transmitDelay: 0xa2,
  ipBlockWait: 0xa3,
  calculationInterval: 0xa4,
  dictionary: 0xa5,
  reset: 0xc0,
  analog: 0xc2,
  digital: 0xc4,
  unlock: 0xc6,
  lock: 0xc7,
} as const;

/** A frame's code is a sum of these. Feedback for a frame adds `FEEDBACK`, and for a server object `SERVER_FEEDBACK`. */
export const STAMPED = 0x01;
export const EXTENDED = 0x02;
export const REMOTE = 0x04;
export const FEEDBACK = 0x20;
export const SERVER_FEEDBACK = 0x28;

export function isFrameCode(code: number): boolean {
  return code <= (STAMPED | EXTENDED | REMOTE);
}

export function isFeedbackCode(code: number): boolean {
  return code >= FEEDBACK && code <= (SERVER_FEEDBACK | EXTENDED | STAMPED);
}

/** The bits of the output settings (0x60). */
export const OUTPUT = { canOutput: 0x01, transmitFeedback: 0x02, serverFeedback: 0x04, rs232: 0x08 } as const;

/** The bits of the timestamp settings (0xA0). */
export const TIMESTAMP_MODES = { off: 0x00, absolute: 0x01, relative: 0x03 } as const;
export const FEEDBACK_TIMESTAMPS = 0x10;
export const TICK_MS = 0.1;

export type TimestampMode = keyof typeof TIMESTAMP_MODES;

export function timestampMode(bits: number): TimestampMode {
  return bits & 0x01 ? (bits & 0x02 ? "relative" : "absolute") : "off";
}
