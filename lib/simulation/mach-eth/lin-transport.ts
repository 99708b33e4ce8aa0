/** The emulator's ISO 17987-2 as master. Every frame is `nad pci data`, filled up with FF. */
import { Id, uint16 } from "../../adapters/mach-eth/protocol";
import { MASTER_REQUEST_ID, SLAVE_RESPONSE_ID } from "../../core/lin-frame";
import { type Answer, type Board, Timer } from "./firmware";

const [FIRST, CONSECUTIVE] = [0x10, 0x20];
const WILDCARD_NAD = 0x7f;
const MAX_POLLS = 3;
const MAX_RESPONSE_BYTES = 19;
export const LinError = { CHECKSUM: 0, BUS: 1, TIMEOUT: 2, TOO_LONG: 3 } as const;

/** Sends a header with or without data, and gives the frame's data or an error type. */
export type Transfer = (id: number, data: number[] | undefined, done: (outcome: Uint8Array | number) => void) => void;

export class LinTransportEngine {
  busy = false;
  private stMinMs = 50;
  private p2Ms = 50;
  private readonly timer: Timer;

  constructor(
    private readonly board: Board,
    private readonly transfer: Transfer,
  ) {
    this.timer = new Timer(board.clock);
  }

  reset(): void {
    this.stMinMs = this.p2Ms = 50;
  }

  abort(): void {
    this.busy = false;
    this.timer.stop();
  }

  setTiming(data: Uint8Array): Answer {
    [this.stMinMs, this.p2Ms] = [uint16(data, 0), uint16(data, 2)];
    return [];
  }

  request([nad, ...data]: Uint8Array): void {
    const frames = [data.length <= 6 ? [data.length, ...data.splice(0)] : [FIRST, data.length, ...data.splice(0, 5)]];
    while (data.length > 0) frames.push([CONSECUTIVE | frames.length, ...data.splice(0, 6)]);
    this.busy = true;
    this.send(nad!, frames);
  }

  private send(nad: number, [frame, ...rest]: number[][]): void {
    const data = Array.from({ length: 8 }, (_, i) => (i === 0 ? nad : (frame![i - 1] ?? 0xff)));
    this.transfer(MASTER_REQUEST_ID, data, (outcome) => {
      if (typeof outcome === "number") this.end(Id.LIN_ERROR, [outcome, MASTER_REQUEST_ID]);
      else if (rest.length > 0) this.timer.start(this.stMinMs, () => this.send(nad, rest));
      else this.poll(nad, 1);
    });
  }

  /** Silence, another NAD and "response pending" each use up one of the polls. */
  private poll(nad: number, count: number): void {
    this.read(this.p2Ms, (frame) => {
      const ours = frame && (frame[0] === nad || nad === WILDCARD_NAD);
      const pci = frame?.[1] ?? 0;
      if (ours && pci >= 1 && pci <= 6 && !(frame[2] === 0x7f && frame[4] === 0x78)) {
        this.end(Id.LIN_DIAG_RESPONSE, [frame[0]!, ...frame.subarray(2, 2 + pci)]);
      } else if (ours && (pci & 0xf0) === FIRST) {
        const length = ((pci & 0x0f) << 8) | frame[2]!;
        if (length > MAX_RESPONSE_BYTES) this.fail(LinError.TOO_LONG);
        else this.collect([frame[0]!, ...frame.subarray(3)], 1 + length, 1);
      } else if (count < MAX_POLLS) this.poll(nad, count + 1);
      else this.fail(LinError.TIMEOUT);
    });
  }

  private collect(message: number[], length: number, sequence: number): void {
    if (message.length >= length) return this.end(Id.LIN_DIAG_RESPONSE, message.slice(0, length));
    this.read(this.stMinMs, (frame) => {
      if (!frame || frame[0] !== message[0] || frame[1] !== (CONSECUTIVE | sequence)) this.fail(LinError.TIMEOUT);
      else this.collect([...message, ...frame.subarray(2)], length, sequence + 1);
    });
  }

  private read(delayMs: number, done: (frame: Uint8Array | undefined) => void): void {
    this.timer.start(delayMs, () =>
      this.transfer(SLAVE_RESPONSE_ID, undefined, (outcome) => {
        if (typeof outcome !== "number") done(outcome.length === 8 ? outcome : undefined);
        else if (outcome === LinError.TIMEOUT) done(undefined);
        else this.fail(outcome);
      }),
    );
  }

  private fail(type: number): void {
    this.end(Id.LIN_ERROR, [type, SLAVE_RESPONSE_ID]);
  }

  private end(id: number, data: number[]): void {
    this.busy = false;
    this.board.say(id, data);
  }
}
