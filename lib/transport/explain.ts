import { messageOf } from "../core/errors";

/** serialport gives no error codes, only each system's wording, so both are matched. */
const EXPLANATIONS: readonly (readonly [RegExp, string])[] = [
  [/ECONNREFUSED/, "the connection was refused; check the address and port"],
  [/ECONNRESET|EPIPE/, "the other side reset the connection"],
  [/ENOTFOUND|EAI_AGAIN/, "that host name is not known"],
  [/EHOSTUNREACH|ENETUNREACH|ETIMEDOUT/, "the host does not answer; check its power, cable and address"],
  [
    /cannot lock port|port is locked|resource busy|access denied/i,
    "the port is busy; close the other program that uses it",
  ],
  [/permission denied/i, "no permission; on Linux, add the user that runs Node-RED to the dialout group"],
  [/no such file|file not found/i, "there is no such port; check the path and that the adapter is plugged in"],
  [/inappropriate ioctl|is a directory/i, "that is not a serial port"],
];

/** A system error in plain words, with the remedy where there is one. */
export function explainFailure(error: unknown): string {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  const text = `${typeof code === "string" ? code : ""} ${messageOf(error)}`;
  return EXPLANATIONS.find(([pattern]) => pattern.test(text))?.[1] ?? messageOf(error);
}
