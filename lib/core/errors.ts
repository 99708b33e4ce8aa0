export type ErrorCode =
  | "INVALID_INPUT"
  | "INVALID_CONFIG"
  | "INVALID_FILE"
  | "NOT_CONNECTED"
  | "TIMEOUT"
  | "REFUSED"
  | "UNSUPPORTED"
  | "QUEUE_FULL"
  | "NO_RESPONSE"
  | "BUS_ERROR"
  | "PROTOCOL_ERROR"
  | "SDO_ABORT"
  | "LSS_ERROR"
  | "NEGATIVE_RESPONSE";

export type ErrorDetails = Readonly<Record<string, unknown>>;

const MAX_MESSAGE_LENGTH = 2000;

/** A message may quote a name or a path of any length. Its start names the thing and its end the remedy. */
function abridged(message: string): string {
  if (message.length <= MAX_MESSAGE_LENGTH) return message;
  return `${message.slice(0, MAX_MESSAGE_LENGTH / 4)}...${message.slice(-MAX_MESSAGE_LENGTH / 4)}`;
}

/**
 * The one error class. A Catch node keeps only `message`, `code` and `cause`, and Node-RED 4.0 drops `code` too,
 * so the details and the code travel in `cause`.
 */
export class CanlinError extends Error {
  override readonly name = "CanlinError";
  readonly code: ErrorCode;
  override readonly cause: ErrorDetails & { readonly code: ErrorCode };

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(abridged(message));
    this.code = code;
    this.cause = { ...details, code };
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Passes our own errors through and gives any other one a code. */
export function toCanlinError(error: unknown, code: ErrorCode): CanlinError {
  return error instanceof CanlinError ? error : new CanlinError(code, messageOf(error));
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is CanlinError {
  return error instanceof CanlinError && codes.includes(error.code);
}

/** Runs `read` and reports its bad input as a bad setting, since the same parsers serve messages and dialogs. */
export function asConfig<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw hasCode(error, "INVALID_INPUT") ? new CanlinError("INVALID_CONFIG", error.message, error.cause) : error;
  }
}
