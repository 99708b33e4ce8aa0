/** The commands of one identified adapter, in its dialect. The driver sees to it that one job runs at a time. */
import { CanlinError, hasCode } from "../../core/errors";
import { type ChannelSetup, setupSteps, unsupported } from "./channel-setup";
import type { SlcanContext } from "./context";
import { DIALECTS, type Dialect, dialectOfVersion, isSameVersion } from "./dialects";
import type { Exchange } from "./exchange";
import type { Peer } from "./greeting";
import { reportStatus } from "./status";

/** Firmware that acknowledges nothing drops a command that comes while it is busy with the one before. */
const COMMAND_PAUSE_MS = 10;
const MAX_REMEMBERED_WRITES = 256;

export class Adapter {
  readonly dialect: Dialect;
  acknowledges: boolean;
  serialNumber?: string;
  private flags = 0;

  constructor(
    private readonly context: SlcanContext,
    private readonly exchange: Exchange,
    readonly peer: Peer,
  ) {
    this.dialect = DIALECTS[peer.dialect];
    this.acknowledges = this.dialect.acknowledges === "yes";
  }

  has(letter: string): boolean {
    return this.dialect.letters.includes(letter);
  }

  /** Another dialect may take the same letter for something else entirely. */
  require(letter: string): void {
    if (!this.has(letter)) throw unsupported(this.dialect, `does not have the PCAN-RS-232's ${letter} command`);
  }

  /** The first steps on a closed channel: what only trying tells, and the options. */
  async prepare(setup: ChannelSetup | undefined): Promise<void> {
    const [first] = setup ? setupSteps(this.dialect, setup) : [];
    if (first && this.dialect.acknowledges === "some") {
      this.acknowledges = (await this.attempt(first.command)) !== undefined;
    }
    if (this.has("N")) this.serialNumber = await optional(this.readSerialNumber());
    // An answer that was lost does not make it another adapter, whose EEPROM would have to be written.
    if (this.serialNumber !== undefined) this.context.memory.serialNumber = this.serialNumber;
    if (!setup) return;

    const { autoSend, timestamps } = this.context.settings.options;
    // To other firmware a line that starts with X means a frame, or the updater: a pinned dialect is not enough.
    const hasEeprom = this.has("X") && dialectOfVersion(this.peer.version ?? "") === "lawicel";
    if (autoSend === "on" && hasEeprom) await this.storeOnce("X1", "set-auto-send");
    if (timestamps === "leave") return;
    const command = timestamps === "on" ? "Z1" : "Z0";
    const accepted = this.has("X")
      ? await this.storeOnce(command, "set-timestamps")
      : this.has("Z") && (await this.exchange.ask(command));
    if (!accepted && timestamps === "on") {
      this.context.host.warn(`This ${this.dialect.label} has no timestamps; frames get the time of their arrival`);
    }
  }

  async apply(setup: ChannelSetup): Promise<void> {
    for (const { command, refusal } of setupSteps(this.dialect, setup)) {
      if (!(await this.send(command))) throw refusal ?? refused(command, "switch it off and on, and check the dialect");
    }
  }

  /** BEL only says that the channel was closed already. */
  async closeChannel(): Promise<void> {
    if (this.dialect.ignoresClose) await this.exchange.tell("C", COMMAND_PAUSE_MS);
    else await this.send("C");
  }

  async run(command: string, remedy = "its firmware may lack that command"): Promise<void> {
    if (!(await this.send(command))) throw refused(command, remedy);
  }

  /** Sends a command that may get no answer, and `V` to know when it is over. True for CR, false for BEL. */
  async attempt(command: string): Promise<boolean | undefined> {
    const { heard } = this.exchange;
    await this.readVersion();
    const before = { ...heard };
    await this.exchange.tell(command, COMMAND_PAUSE_MS);
    // A slow adapter's BEL for the command ends the first V.
    await twice(() => this.readVersion());
    return heard.refused > before.refused ? false : heard.accepted > before.accepted ? true : undefined;
  }

  async readVersion(): Promise<string> {
    const { version } = this.peer;
    if (version === undefined) throw unsupported(this.dialect, "does not tell its version");
    return this.read("V", (text) => isSameVersion(text, version), "check the dialect and the baud rate");
  }

  async readSerialNumber(): Promise<string> {
    return (await this.read("N", (text) => /^N\S+$/.test(text), "it may have no serial number")).slice(1);
  }

  /** Reading clears the flags, so whoever reads them reports them. */
  async readFlags(): Promise<number> {
    const text = await this.read("F", (text) => /^F[0-9A-Fa-f]{2}$/.test(text), "its channel must be open");
    const previous = this.flags;
    this.flags = parseInt(text.slice(1), 16);
    reportStatus(this.context.host, this.flags, previous);
    return this.flags;
  }

  /** After the EEPROM was reset, the next set-up has to write the options again. */
  forgetStored(): void {
    for (const letter of "XZ") this.context.memory.stored?.delete(this.storeKey(letter));
  }

  /** These settings cannot be read back, and the EEPROM wears out: so each is sent once per connection and adapter. */
  private async storeOnce(command: string, remedy: string): Promise<boolean> {
    const { memory, host } = this.context;
    const stored = (memory.stored ??= new Map<string, boolean>());
    const key = this.storeKey(command.charAt(0));
    if (!stored.has(key) && stored.size < MAX_REMEMBERED_WRITES) {
      stored.set(key, false);
      const answer = await optional(this.exchange.ask(command));
      stored.set(key, answer !== undefined);
      if (answer === false) return false;
    }
    if (!stored.get(key)) {
      host.warn(`The adapter never confirmed ${command}, which is not repeated to spare its EEPROM; run ${remedy}`);
    }
    return true;
  }

  private storeKey(letter: string): string {
    return `${letter} ${this.context.memory.serialNumber ?? ""}`;
  }

  private async send(command: string): Promise<boolean> {
    if (this.acknowledges) return (await this.exchange.ask(command)) !== false;
    await this.exchange.tell(command, COMMAND_PAUSE_MS);
    return true;
  }

  private async read(command: string, expects: (text: string) => boolean, remedy: string): Promise<string> {
    const answer = await this.exchange.ask(command, expects);
    if (typeof answer !== "string") throw refused(command, remedy);
    return answer;
  }
}

export function refused(command: string, remedy: string): CanlinError {
  return new CanlinError("REFUSED", `The SLCAN adapter refused ${command}; ${remedy}`, { command });
}

/** Many compatible adapters lack a command, and answer it with BEL or not at all. */
export async function optional<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (hasCode(error, "REFUSED", "TIMEOUT")) return undefined;
    throw error;
  }
}

/** One lost answer, or one stray BEL, proves nothing about the adapter. */
export async function twice<T>(work: () => Promise<T>): Promise<T> {
  return (await optional(work())) ?? work();
}
