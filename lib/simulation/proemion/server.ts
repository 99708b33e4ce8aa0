import { idBytes, readBigEndian } from "../../adapters/proemion/codec";
import type { Cancel, Clock } from "../../core/clock";
import { type CanFrame, MAX_EXTENDED_ID, MAX_STANDARD_ID, canFrame } from "../../core/frame";

/** The transmit server. Each object is kept as the data of command 0x83: `object extended id length data... cycle`. */
export class TransmitServer {
  private switches = 0;
  private readonly objects = Array.from({ length: 8 }, (_, i) => Uint8Array.of(i + 1, 0, 0, 0, 1, 0, 0));
  private readonly timers: (Cancel | undefined)[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly send: (frame: CanFrame) => void,
  ) {}

  accessSwitches(change: boolean, data: Uint8Array): number[] | undefined {
    if (data.length !== Number(change)) return undefined;
    const changed = this.switches ^ (data[0] ?? this.switches);
    this.switches ^= changed;
    for (const index of this.objects.keys()) if (changed & (1 << index)) this.schedule(index);
    return [this.switches];
  }

  accessObject(change: boolean, data: Uint8Array): number[] | undefined {
    const index = (data[0] ?? 0) - 1;
    if (!this.objects[index] || (change ? !frameOf(data) : data.length !== 1)) return undefined;
    if (change) {
      this.objects[index] = Uint8Array.from(data);
      this.schedule(index);
    }
    return [...this.objects[index]];
  }

  stop(): void {
    for (const cancel of this.timers) cancel?.();
  }

  private schedule(index: number): void {
    const object = this.objects[index]!;
    const cycleMs = object.at(-1)! * 10;
    this.timers[index]?.();
    if (!(this.switches & (1 << index)) || cycleMs === 0) return;
    this.timers[index] = this.clock.after(cycleMs, () => {
      this.schedule(index);
      this.send(frameOf(object)!);
    });
  }
}

function frameOf(object: Uint8Array): CanFrame | undefined {
  const extended = object[1] === 1;
  const lengthAt = 2 + idBytes(extended);
  const data = object.subarray(lengthAt + 1, -1);
  if (object[1]! > 1 || data.length !== object[lengthAt] || data.length < 1 || data.length > 8) return undefined;
  const id = readBigEndian(object, 2, lengthAt);
  return id > (extended ? MAX_EXTENDED_ID : MAX_STANDARD_ID) ? undefined : canFrame({ id, extended, data });
}
