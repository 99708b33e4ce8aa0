import { bigEndian, idBytes, readBigEndian } from "../../adapters/proemion/codec";
import type { CanFrame } from "../../core/frame";

/** The 11-bit value and the 29-bit one. */
type Pair = [standard: number, extended: number];

interface FilterObject {
  enabled: boolean;
  extended: boolean;
  readonly id: Pair;
  readonly mask: Pair;
  readonly cycle: Pair;
  passedAt: number;
}

/** Receive or transmit objects. A set mask bit must match. At first, objects 0 and 1 let every frame through. */
export class Filters {
  private readonly objects: FilterObject[];

  constructor(
    count: number,
    private readonly sharesMask = false,
  ) {
    const shared: Pair = [0, 0];
    this.objects = Array.from({ length: count }, (_, number) => ({
      enabled: number < 2,
      extended: number === 1,
      id: [0, 0],
      mask: sharesMask ? shared : [0, 0],
      cycle: [0, 0],
      passedAt: -Infinity,
    }));
  }

  /** An object lets one frame through per cycle. */
  passes(frame: CanFrame, now: number): boolean {
    const side = frame.extended ? 1 : 0;
    for (const object of this.objects) {
      if (!object.enabled || object.extended !== frame.extended) continue;
      if ((frame.id ^ object.id[side]) & object.mask[side] || now - object.passedAt < object.cycle[side] * 10) continue;
      object.passedAt = now;
      return true;
    }
    return false;
  }

  /** Reads (`object`) or changes (`object flags value`) a setting. Undefined if the data fits neither. */
  access(what: "id" | "mask" | "cycle", change: boolean, data: Uint8Array): number[] | undefined {
    const [asked = -1, flags = 0] = data;
    const long = (flags & 0x04) !== 0;
    if (!this.objects[asked] || !(change ? [2, 2 + idBytes(long)] : [1]).includes(data.length)) return undefined;
    const number = what === "mask" && this.sharesMask ? 0 : asked;
    const object = this.objects[number]!;
    if (change && number === asked) {
      object.enabled = (flags & 0x01) !== 0;
      object.extended = (flags & 0x02) !== 0;
      if (data.length > 2) object[what][long ? 1 : 0] = readBigEndian(data, 2, data.length);
    }
    const shown = data.length > 2 ? long : object.extended;
    const bits = Number(object.enabled) | (object.extended ? 0x02 : 0) | (shown ? 0x04 : 0);
    return [number, bits, ...bigEndian(object[what][shown ? 1 : 0], idBytes(shown))];
  }

  /** Reads (`object`) or changes (`object steps`) the cycle time. */
  accessCycle(change: boolean, data: Uint8Array): number[] | undefined {
    const object = this.objects[data[0] ?? -1];
    if (!object || data.length !== (change ? 2 : 1)) return undefined;
    if (change) object.cycle.fill(data[1]!);
    return [data[0]!, object.cycle[0]];
  }
}
