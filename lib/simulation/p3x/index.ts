/** The WIKA P-3x pressure transmitter, as a profile of the local device. */
import type { DeviceProfile } from "../../canopen/local/device";
import { ABORT, sdoAbort } from "../../canopen/sdo/aborts";
import {
  DECIMAL_DIGITS,
  INPUT_STATUS,
  PHYSICAL_UNIT,
  PROCESS_VALUE_INTEGER32,
  PROCESS_VALUE_REAL,
} from "../../canopen/sensor/process-values";
import { readNumber } from "../../core/values";
import { KILOPASCAL, SPAN_END, SPAN_START, p3xDictionary } from "./objects";

/** -1 to 2.5 bar, the range of the manual's calibration example. */
const SPAN_START_KPA = -100;
const SPAN_END_KPA = 250;
const LIMIT_KPA = 1e6;

const OVERLOAD = 0x02;
const NEGATIVE_OVERLOAD = 0x04;

/** The units that 6131:01 takes: Pa, kPa, MPa, bar, mbar and psi. */
const KPA_PER_UNIT = new Map([
  [0x00220000, 0.001],
  [KILOPASCAL, 1],
  [0x06220000, 1000],
  [0x004e0000, 100],
  [0xfd4e0000, 0.1],
  [0x00ab0000, 6.894757293168],
]);

/** A slow swell with a ripple, between 32 and 168 kPa. */
function waveformKpa(elapsedMs: number): number {
  const wave = (periodMs: number): number => Math.sin((2 * Math.PI * elapsedMs) / periodMs);
  return 100 + 60 * wave(20_000) + 8 * wave(3100);
}

export const p3x: DeviceProfile = {
  defaultNodeId: 1,
  dictionary: p3xDictionary,

  attach({ objects, channel: { clock } }) {
    const startedMs = clock.now();
    let appliedKpa: number | undefined;
    const pressureKpa = (): number => appliedKpa ?? waveformKpa(clock.now() - startedMs);
    const inUnit = (kpa: number): number => kpa / KPA_PER_UNIT.get(objects.number(PHYSICAL_UNIT, 1))!;

    objects.onRead(PROCESS_VALUE_REAL, 1, () => inUnit(pressureKpa()));
    objects.onRead(PROCESS_VALUE_INTEGER32, 1, () => {
      const counts = Math.round(inUnit(pressureKpa()) * 10 ** objects.number(DECIMAL_DIGITS, 1));
      return Math.max(-(2 ** 31), Math.min(2 ** 31 - 1, counts));
    });
    objects.onRead(SPAN_START, 1, () => inUnit(SPAN_START_KPA));
    objects.onRead(SPAN_END, 1, () => inUnit(SPAN_END_KPA));
    objects.onRead(INPUT_STATUS, 1, () => {
      const kpa = pressureKpa();
      return kpa > SPAN_END_KPA ? OVERLOAD : kpa < SPAN_START_KPA ? NEGATIVE_OVERLOAD : 0;
    });
    objects.onWrite(({ index }, value) => {
      if (index === PHYSICAL_UNIT && !KPA_PER_UNIT.has(Number(value))) throw sdoAbort(ABORT.invalidValue);
    });

    return (input) => {
      const name = 'The applied pressure in kPa (or "waveform")';
      appliedKpa = input === "waveform" ? undefined : readNumber(input, name, -LIMIT_KPA, LIMIT_KPA);
    };
  },
};
