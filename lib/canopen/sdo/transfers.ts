/** The client's side of each kind of transfer, as state machines without time or I/O. */
import { NO_DATA } from "../../core/frame";
import { byteLength } from "../dictionary/data-types";
import type { ObjectTarget } from "../dictionary/dictionary";
import { ABORT, sdoAbort } from "./aborts";
import {
  COMMAND_MASK,
  EXPEDITED,
  NO_OBJECT,
  type Progress,
  REQUEST,
  RESPONSE,
  SegmentReader,
  SegmentWriter,
  TOGGLE,
  addressed,
  commandOnly,
  expeditedData,
  fitsExpedited,
  initiate,
  isAbout,
} from "./protocol";

/**
 * The next request or sub-block to send; or the transfer is complete; or more of a sub-block is to come; or the frame
 * was a late reply to an earlier request.
 */
export type Step = Uint8Array | Uint8Array[] | "done" | "wait" | "ignore";

export interface Transfer {
  readonly verb: "read" | "write";
  readonly target: ObjectTarget;
  /** Whether the server has taken the transfer up. */
  readonly underWay: boolean;
  /** The device may well not exist, so silence is not answered with an abort. */
  readonly probe?: boolean;
  /** What was read, once the transfer is done. */
  readonly result: Uint8Array;
  readonly progress: Progress | undefined;
  /** A frame to send once the transfer is done. It gets no reply. */
  readonly lastFrame?: Uint8Array;
  start(): Uint8Array;
  /** What to try instead if the server refuses to take the transfer up. */
  fallBack?(): Transfer;
  /** A frame that may get a silent server going again. */
  nudge?(): Uint8Array | undefined;
  /** Takes any reply but an abort. Throws the `sdoAbort` that a faulty one calls for. */
  receive(reply: Uint8Array): Step;
}

export class Upload implements Transfer {
  readonly verb = "read";
  result: Uint8Array = NO_DATA;
  private segments?: SegmentReader;

  constructor(readonly target: ObjectTarget) {}

  get underWay(): boolean {
    return this.segments !== undefined;
  }

  get progress(): Progress | undefined {
    return this.segments?.progress;
  }

  start(): Uint8Array {
    return addressed(REQUEST.upload, this.target);
  }

  receive(reply: Uint8Array): Step {
    const command = reply[0]! & COMMAND_MASK;
    let data: Uint8Array | undefined;
    if (this.segments) {
      if (command !== RESPONSE.uploadSegment) return outOfTurn(command);
      data = this.segments.add(reply);
    } else if (command !== RESPONSE.upload || !isAbout(reply, this.target)) {
      return "ignore";
    } else if (reply[0]! & EXPEDITED) {
      data = expeditedData(reply, this.target.type && byteLength(this.target.type));
    } else {
      // Some devices announce a wrong size for their texts.
      this.segments = new SegmentReader(reply, this.target.type?.kind === "text");
    }
    if (!data) return commandOnly(REQUEST.uploadSegment | this.segments!.toggle);
    this.result = data;
    return "done";
  }
}

export class Download implements Transfer {
  readonly verb = "write";
  readonly result = NO_DATA;
  private segments?: SegmentWriter;

  constructor(
    readonly target: ObjectTarget,
    private readonly data: Uint8Array,
  ) {}

  get underWay(): boolean {
    return this.segments !== undefined;
  }

  get progress(): Progress | undefined {
    return this.segments?.progress;
  }

  start(): Uint8Array {
    return initiate(REQUEST.download, this.target, this.data);
  }

  receive(reply: Uint8Array): Step {
    const command = reply[0]! & COMMAND_MASK;
    if (this.segments) {
      if (command !== RESPONSE.downloadSegment) return outOfTurn(command);
      if ((reply[0]! & TOGGLE) === this.segments.toggle) throw sdoAbort(ABORT.toggle);
      return this.segments.finished ? "done" : this.segments.next();
    }
    if (command !== RESPONSE.download || !(isAbout(reply, this.target) || isAbout(reply, NO_OBJECT))) return "ignore";
    if (fitsExpedited(this.data)) return "done";
    this.segments = new SegmentWriter(this.data);
    return this.segments.next();
  }
}

function outOfTurn(command: number): Step {
  if (command === RESPONSE.upload || command === RESPONSE.download) return "ignore";
  throw sdoAbort(ABORT.unknownCommand);
}
