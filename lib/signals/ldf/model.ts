/** A LIN cluster, as `parseLdf` gives it. Ids have no parity bits. */
import type { LinChecksum } from "../../core/lin-frame";
import type { Database, FrameDefinition, Signal } from "../model";

export interface LdfSignal extends Signal {
  /** What the file says that its bytes hold. The value is those bytes all the same. */
  readonly coding?: "bcd" | "ascii";
}

export interface LdfFrame extends FrameDefinition {
  readonly signals: readonly LdfSignal[];
  /** Classic if a LIN 1 node takes part in the frame. */
  readonly checksum: LinChecksum;
}

/** A header that any of several slaves may answer, with its own frame's protected id in the first byte. */
export interface EventTriggeredFrame {
  readonly name: string;
  readonly id: number;
  readonly frames: readonly string[];
  /** The schedule that sorts out a collision. LIN 2.0 has none, and polls `frames` instead. */
  readonly collisionSchedule?: string;
}

/** A slot in which the master sends the first of `frames` that has changed, if any has. */
export interface SporadicFrame {
  readonly name: string;
  readonly frames: readonly string[];
}

export interface ScheduleEntry {
  /** An unconditional, event-triggered or sporadic frame, "MasterReq" or "SlaveResp"; null for a command. */
  readonly frame: string | null;
  readonly delayMs: number;
  /** A configuration command such as AssignNAD: the 8 bytes of its master request, or why the file doesn't give them. */
  readonly command?: { readonly name: string } & ({ readonly data: readonly number[] } | { readonly problem: string });
}

export interface LdfSlave {
  readonly name: string;
  readonly protocolVersion: string;
  readonly nad?: number;
  readonly initialNad?: number;
  readonly productId?: { readonly supplier: number; readonly function: number; readonly variant: number };
  readonly p2MinMs?: number;
  readonly stMinMs?: number;
}

export interface Ldf extends Database<LdfFrame> {
  readonly bus: "lin";
  readonly protocolVersion: string;
  readonly bitrate: number;
  readonly master: string;
  readonly slaves: readonly LdfSlave[];
  /** MasterReq and SlaveResp, if the file describes them. `frames` has only the unconditional ones. */
  readonly diagnosticFrames: readonly LdfFrame[];
  readonly eventTriggeredFrames: readonly EventTriggeredFrame[];
  readonly sporadicFrames: readonly SporadicFrame[];
  readonly schedules: Readonly<Record<string, readonly ScheduleEntry[]>>;
}
