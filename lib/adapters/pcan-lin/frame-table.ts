import { MAX_LIN_ID } from "../../core/lin-frame";
import type { Exchange } from "./exchange";
import { CODE } from "./registers";

export const LIN_IDS = Array.from({ length: MAX_LIN_ID + 1 }, (_, id) => id);
/** Frame lengths are read and written for 16 ids at a time. */
export const RANGE_STARTS = [0, 16, 32, 48] as const;

const ALL_IDS = 0;
const ONE_ID = 1;
const ONE_LENGTH = 4;

/** One bit per LIN id. `known` is what the module holds; an entry is undefined while that is in doubt. */
export class IdFlags {
  known: (boolean | undefined)[] = [];

  constructor(
    private readonly exchange: Exchange,
    private readonly what: string,
    private readonly readCode: number,
    private readonly writeCode: number,
  ) {}

  async read(id: number): Promise<boolean> {
    return (await this.ask([ONE_ID, id], 2))[1] !== 0;
  }

  async readAll(): Promise<boolean[]> {
    const bytes = await this.ask([ALL_IDS, 0], 8);
    return LIN_IDS.map((id) => ((bytes[id >> 3]! >> (id & 7)) & 1) === 1);
  }

  async set(id: number, value: boolean): Promise<void> {
    this.known[id] = undefined;
    await this.tell([ONE_ID, id, Number(value)]);
    this.known[id] = value;
  }

  async setAll(ids: readonly number[]): Promise<void> {
    const bytes = new Uint8Array(8);
    for (const id of ids) bytes[id >> 3]! |= 1 << (id & 7);
    this.known = [];
    await this.tell([ALL_IDS, ...bytes]);
    this.known = LIN_IDS.map((id) => ids.includes(id));
  }

  async ensure(id: number, value: boolean): Promise<void> {
    if (this.known[id] !== value) await this.set(id, value);
  }

  private ask(parameters: number[], replyLength: number): Promise<Uint8Array> {
    return this.exchange.request({ code: this.readCode, action: `read the ${this.what}`, parameters, replyLength });
  }

  private tell(parameters: number[]): Promise<Uint8Array> {
    return this.exchange.request({ code: this.writeCode, action: `set the ${this.what}`, parameters });
  }
}

/** The data length of each LIN id. In a range, a byte holds two of them, the even id's in its low half. */
export class FrameLengths {
  known: (number | undefined)[] = [];

  constructor(private readonly exchange: Exchange) {}

  async read(id: number): Promise<number> {
    return (await this.ask([ONE_LENGTH, id], 2))[1]!;
  }

  async readAll(): Promise<number[]> {
    const lengths = [];
    for (const firstId of RANGE_STARTS) lengths.push(...(await this.readRange(firstId)));
    return lengths;
  }

  /** The module takes a length of 0 only as part of a range. */
  async set(id: number, length: number): Promise<void> {
    if (length > 0) return this.tell(id, [length], [ONE_LENGTH, id, length]);
    const lengths = await this.readRange(id & 0x30);
    lengths[id & 0xf] = 0;
    await this.setRange(id & 0x30, lengths);
  }

  setRange(firstId: number, lengths: readonly number[]): Promise<void> {
    const pairs = Array.from({ length: 8 }, (_, i) => lengths[2 * i]! | (lengths[2 * i + 1]! << 4));
    return this.tell(firstId, lengths, [firstId >> 4, ...pairs]);
  }

  private async readRange(firstId: number): Promise<number[]> {
    const pairs = await this.ask([firstId >> 4, 0], 8);
    return Array.from(pairs.subarray(0, 8)).flatMap((pair) => [pair & 0xf, pair >> 4]);
  }

  private ask(parameters: number[], replyLength: number): Promise<Uint8Array> {
    const action = "read a LIN frame length";
    return this.exchange.request({ code: CODE.readFrameLength, action, parameters, replyLength });
  }

  private async tell(firstId: number, lengths: readonly number[], parameters: number[]): Promise<void> {
    this.known.fill(undefined, firstId, firstId + lengths.length);
    await this.exchange.request({ code: CODE.setFrameLength, action: "set a LIN frame length", parameters });
    lengths.forEach((length, i) => (this.known[firstId + i] = length));
  }
}
