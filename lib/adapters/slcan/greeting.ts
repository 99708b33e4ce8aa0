/** Finds out what is at the other end of a new link: `C`, then `V`, and the answer or its absence tells. */
import { CanlinError } from "../../core/errors";
import { show } from "../../core/text";
import { isProtocolByte } from "./codec";
import type { SlcanContext } from "./context";
import { DIALECTS, type DialectName, SPOILER, dialectOfVersion, isHostLine } from "./dialects";
import type { Exchange } from "./exchange";

const SPOILER_PAUSE_MS = 10;
const CLOSE_PAUSE_MS = 100;
/** The first `V` can be lost to an adapter that is still starting, or its answer to the tail of older output. */
const ATTEMPTS = 2;

export interface Peer {
  readonly dialect: DialectName;
  /** Absent if the adapter is silent. */
  readonly version?: string;
}

export class Greeting {
  private sawFrames = false;
  private sawGarbage = false;
  private version?: string;
  /** The last unknown text of the attempt before this one, and of this one. */
  private earlierText?: string;
  private latestText?: string;

  constructor(
    private readonly context: SlcanContext,
    private readonly exchange: Exchange,
    private readonly attemptMs: number,
  ) {}

  inspect(bytes: Uint8Array): void {
    this.sawGarbage ||= !bytes.every(isProtocolByte);
  }

  frame(): void {
    this.sawFrames = true;
  }

  /** Unknown text that may turn out to be the version, and so is no noise yet. */
  considers(text: string): boolean {
    return text === this.latestText;
  }

  async run(): Promise<Peer> {
    const { settings, memory, host } = this.context;
    const pinned = settings.options.dialect === "auto" ? undefined : settings.options.dialect;
    await this.exchange.tell(SPOILER, SPOILER_PAUSE_MS);
    await this.exchange.tell("C", CLOSE_PAUSE_MS);
    if (pinned === "cantact") return { dialect: pinned };
    for (let attempt = 0; attempt < ATTEMPTS && this.version === undefined; attempt++) {
      this.earlierText = this.latestText;
      await this.exchange.tell("V", this.attemptMs, (text) => this.isVersion(text));
    }

    const { version } = this;
    if (version === undefined) return this.withoutAnswer(pinned !== undefined || memory.answered === true);
    memory.answered = true;
    const detected = dialectOfVersion(version);
    if (pinned && detected && pinned !== detected) {
      host.warn(`The dialect is set to ${pinned}, but the adapter answers like a ${DIALECTS[detected].label}`);
    } else if (!pinned && !detected) {
      host.warn(`The SLCAN firmware ${show(version)} is unknown, so it gets basic commands only; or set the dialect`);
    }
    return { dialect: pinned ?? detected ?? "generic", version };
  }

  /** Unknown text counts as a version once it has followed two `V`s. Pieces of frames never do. */
  private isVersion(text: string): boolean {
    if (!dialectOfVersion(text)) {
      if (isHostLine(text) || /^(?:[tTrR]\w*|[0-9A-Fa-f]+)$/.test(text)) return false;
      this.latestText = text;
      if (text !== this.earlierText) return false;
    }
    this.version = text;
    return true;
  }

  private withoutAnswer(expected: boolean): Peer {
    if ((this.sawGarbage || this.latestText !== undefined) && !this.sawFrames) {
      throw new CanlinError(
        "PROTOCOL_ERROR",
        "What the adapter sends is not SLCAN; check the baud rate (a PCAN-RS-232 ships at 57600) and the port",
      );
    }
    if (expected) {
      throw new CanlinError(
        "TIMEOUT",
        "The SLCAN adapter does not answer V; check its power, its cable and the baud rate",
      );
    }
    this.context.host.warn(
      "Nothing answers on this SLCAN link, so it is taken for a CANtact, which never does. If it is another " +
        "adapter, check its power, its cable and the baud rate; if it is a CANtact, set the dialect to cantact",
    );
    return { dialect: "cantact" };
  }
}
