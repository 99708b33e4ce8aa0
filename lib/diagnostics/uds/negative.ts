/** The negative response codes of ISO 14229-1, in words. */
import { CanlinError } from "../../core/errors";
import { hex } from "../../core/text";
import { describeRequest } from "./services";

export const RESPONSE_PENDING = 0x78;

const WORDS: Readonly<Record<number, string>> = {
  0x10: "it gives no reason",
  0x11: "it does not have this service",
  0x12: "it does not have this sub-function",
  0x13: "the request has the wrong length or format",
  0x14: "the response would be too long; ask for less",
  0x21: "it is busy; repeat the request",
  0x22: "the conditions are not right",
  0x24: "another request must come first",
  0x25: "a component behind it did not answer",
  0x26: "a failure in it prevents the action",
  0x31: "the identifier or a value is out of range",
  0x33: "security access is denied; unlock it first",
  0x34: "it needs authentication first",
  0x35: "the key is wrong",
  0x36: "there were too many attempts to unlock it",
  0x37: "the delay before the next attempt has not passed; wait",
  0x38: "it needs secured data transmission",
  0x39: "it does not allow secured data transmission",
  0x3a: "the secured data failed verification",
  0x70: "it does not accept the upload or download",
  0x71: "the data transfer is suspended",
  0x72: "erasing or programming its memory failed",
  0x73: "the block sequence counter is wrong",
  0x7e: "the sub-function is not allowed in the active session; change the session first",
  0x7f: "the service is not allowed in the active session; change the session first",
  0x81: "the engine speed is too high",
  0x82: "the engine speed is too low",
  0x83: "the engine is running",
  0x84: "the engine is not running",
  0x85: "the engine has not run long enough",
  0x86: "the temperature is too high",
  0x87: "the temperature is too low",
  0x88: "the vehicle speed is too high",
  0x89: "the vehicle speed is too low",
  0x8a: "the throttle or pedal is too high",
  0x8b: "the throttle or pedal is too low",
  0x8c: "the transmission is not in neutral",
  0x8d: "the transmission is not in gear",
  0x8f: "the brake is not applied",
  0x90: "the shifter is not in park",
  0x91: "the torque converter clutch is locked",
  0x92: "the voltage is too high",
  0x93: "the voltage is too low",
  0x94: "a resource is not available at the moment",
};

function inWords(code: number): string {
  if (code >= 0x50 && code <= 0x5d) return "authentication failed";
  return WORDS[code] ?? "look the code up in the ECU's documentation";
}

export function negativeResponse(ecu: string, request: Uint8Array, responseCode: number): CanlinError {
  return new CanlinError(
    "NEGATIVE_RESPONSE",
    `${ecu} refused ${describeRequest(request)}: ${inWords(responseCode)} (0x${hex(responseCode, 2)})`,
    { service: request[0], responseCode },
  );
}
