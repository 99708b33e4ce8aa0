import type { AdapterSettings } from "../bus/settings";
import { type Clock, systemClock } from "../core/clock";
import { Emitter } from "../core/emitter";
import type { ByteDevice, DevicePort, HostPort } from "../transport/memory";

export interface EmulatorOptions {
  /** The name of the simulated bus that the adapter is wired to. */
  readonly bus: string;
  readonly clock?: Clock;
  /** Set behind a simulated transport, so that an emulator of several models can be one that suits them. */
  readonly settings?: AdapterSettings;
}

/** Faults that any adapter's link can have. Each emulator adds those of its own protocol. */
export interface LinkFaults {
  /** The link stays open, but the adapter hears and says nothing. */
  stalled: boolean;
  /** Output leaves in pieces of at most this many bytes. */
  chunkBytes: number;
}

/** An adapter at the level of the bytes on its link. It serves one host at a time, and keeps its state between them. */
export abstract class Emulator implements ByteDevice {
  readonly linkFaults: LinkFaults = { stalled: false, chunkBytes: Infinity };
  /** Everything that the host wrote, whether or not it was understood. */
  readonly heard = new Emitter<Uint8Array>();
  /** How often the adapter has written its non-volatile memory. */
  persistentWrites = 0;
  protected readonly clock: Clock;
  private host?: HostPort;

  constructor(options: EmulatorOptions) {
    this.clock = options.clock ?? systemClock;
  }

  /** Bytes from the host, in any chunking. */
  protected abstract receive(bytes: Uint8Array): void;
  /** Switches the adapter off and on: only its non-volatile memory survives. The link stays open. */
  abstract powerCycle(): void;
  /** Takes the adapter off its buses and stops its timers. */
  protected abstract switchOff(): void;

  get hasHost(): boolean {
    return this.host !== undefined;
  }

  connect(host: HostPort): DevicePort {
    this.cut();
    this.host = host;
    return {
      write: (bytes) => {
        if (this.host !== host) return;
        this.heard.emit(bytes);
        if (!this.linkFaults.stalled) this.receive(bytes);
      },
      close: () => {
        if (this.host === host) this.host = undefined;
      },
    };
  }

  /** Ends the link from the adapter's side. */
  cut(): void {
    const { host } = this;
    this.host = undefined;
    host?.close();
  }

  /** Sends bytes to the host. Tests use it to put noise on the link. */
  write(bytes: Uint8Array): void {
    const { stalled, chunkBytes } = this.linkFaults;
    if (stalled) return;
    for (let start = 0; start < bytes.length; start += chunkBytes) {
      this.host?.write(bytes.subarray(start, start + chunkBytes));
    }
  }

  dispose(): void {
    this.cut();
    this.switchOff();
  }
}
