/**
 * The P-3x's way from the applied pressure to its reading: a straight line through two points, then an offset. All of it
 * lies in writable objects, in the unit of 6131, so that storing, restoring and resetting need nothing of their own.
 */
import type { ObjectStore } from "../../canopen/local/object-store";
import { ABORT, sdoAbort } from "../../canopen/sdo/aborts";
import { PHYSICAL_UNIT } from "../../canopen/sensor/process-values";
import { AUTOZERO, KILOPASCAL, OFFSET, POINTS } from "./objects";

/** The most that can be applied or entered, either way. */
export const LIMIT_KPA = 1e6;

/** "zero" as a little-endian number. */
const ZERO_SIGNATURE = 0x6f72657a;
const INCOMPATIBLE = 0x06040043;

/** The units that 6131:01 takes: Pa, kPa, MPa, bar, mbar and psi. */
const KPA_PER_UNIT = new Map([
  [0x00220000, 0.001],
  [KILOPASCAL, 1],
  [0x06220000, 1000],
  [0x004e0000, 100],
  [0xfd4e0000, 0.1],
  [0x00ab0000, 6.894757293168],
]);

const [FIRST, SECOND] = POINTS;
const PRESSURE_SETTINGS = [FIRST.field, FIRST.process, SECOND.field, SECOND.process, OFFSET];

export class Calibration {
  /** True while the device writes its own objects, which is no calibration by the user. */
  private updating = false;
  private unitBeforeWrite = KILOPASCAL;

  constructor(
    private readonly objects: ObjectStore,
    private readonly appliedKpa: () => number,
    private readonly offsetSign: 1 | -1,
  ) {
    objects.onWrite(
      ({ index, subIndex }, value) => this.updating || subIndex !== 1 || this.check(index, Number(value)),
    );
    objects.changed.on(({ entry }) => this.updating || entry.subIndex !== 1 || this.follow(entry.index));
  }

  inUnit(kpa: number): number {
    return kpa / KPA_PER_UNIT.get(this.setting(PHYSICAL_UNIT))!;
  }

  reading(): number {
    const offset = this.setting(OFFSET);
    const untouched =
      offset === 0 && POINTS.every(({ field, process }) => this.setting(field) === this.setting(process));
    return untouched ? this.inUnit(this.appliedKpa()) : this.scaled() + this.offsetSign * offset;
  }

  /** Rounded as the objects are, so that the reading at a point just calibrated or zeroed is exact. */
  private fieldValue(): number {
    return Math.fround(this.inUnit(this.appliedKpa()));
  }

  private scaled(): number {
    const [field, process] = [this.setting(FIRST.field), this.setting(FIRST.process)];
    const gain = (this.setting(SECOND.process) - process) / (this.setting(SECOND.field) - field);
    return Math.fround(process + (this.fieldValue() - field) * gain);
  }

  private check(index: number, value: number): void {
    if (index === AUTOZERO) {
      if (value !== ZERO_SIGNATURE) throw sdoAbort(ABORT.invalidValue);
      this.checkRange(this.scaled());
    } else if (index === PHYSICAL_UNIT) {
      if (!KPA_PER_UNIT.has(value)) throw sdoAbort(ABORT.invalidValue);
      this.unitBeforeWrite = this.setting(PHYSICAL_UNIT);
    } else if (PRESSURE_SETTINGS.includes(index)) {
      this.checkRange(value);
      const other = index === FIRST.field || index === FIRST.process ? SECOND : FIRST;
      if (POINTS.some(({ field }) => field === index)) this.checkApart(value, other.field);
      if (POINTS.some(({ process }) => process === index)) {
        this.checkApart(value, other.process);
        this.checkApart(this.fieldValue(), other.field);
      }
    }
  }

  private checkRange(value: number): void {
    if (Number.isNaN(value)) throw sdoAbort(ABORT.invalidValue);
    if (Math.abs(value) > this.inUnit(LIMIT_KPA)) throw sdoAbort(value > 0 ? ABORT.tooHigh : ABORT.tooLow);
  }

  /** Two points at one pressure give no line. The margin keeps them apart through any change of the unit. */
  private checkApart(value: number, otherIndex: number): void {
    const margin = Math.max(this.inUnit(0.001), Math.abs(value) * 1e-4);
    if (Math.abs(value - this.setting(otherIndex)) < margin) throw sdoAbort(INCOMPATIBLE);
  }

  private follow(index: number): void {
    const point = POINTS.find(({ process }) => process === index);
    if (point) {
      this.update(point.field, this.fieldValue());
      // The device is to show the value that was written, so an earlier offset must go.
      this.update(OFFSET, 0);
    } else if (index === AUTOZERO) {
      this.update(OFFSET, 0 - this.offsetSign * this.scaled());
    } else if (index === PHYSICAL_UNIT) {
      const kpaPerOldUnit = KPA_PER_UNIT.get(this.unitBeforeWrite)!;
      for (const setting of PRESSURE_SETTINGS) this.update(setting, this.inUnit(this.setting(setting) * kpaPerOldUnit));
    }
  }

  private setting(index: number): number {
    return this.objects.number(index, 1);
  }

  private update(index: number, value: number): void {
    this.updating = true;
    try {
      this.objects.set({ index, subIndex: 1 }, value);
    } finally {
      this.updating = false;
    }
  }
}
