/** A raw CAN socket, with the native module's traps fenced off. */
import { setImmediate as nextTurn } from "node:timers/promises";
import { CanlinError } from "../../core/errors";
import type { CanFrame } from "../../core/frame";
import { toMessage } from "./codec";
import type { Binding, RawChannel, RawMessage, System } from "./system";

/** A standard id has no bit 28, so this matches no frame. The module cannot set an empty list. */
const NO_FRAME = { id: 0x1000_0000, mask: 0x9000_0000 };

export interface SocketListener {
  message(message: RawMessage): void;
  /** The module has stopped reading, because the interface went down or away. */
  stopped(): void;
}

/**
 * The module closes a socket only when its channel is collected, and never lets go of a listener. So its listeners see
 * this alone, which leads to the channel no longer once it is closed.
 */
interface Relay {
  listener?: SocketListener;
  stopped: boolean;
}

export class RawSocket {
  private channel?: RawChannel;
  private readonly relay: Relay;
  private readonly reader?: string;

  constructor(
    private readonly system: System,
    binding: Binding,
    name: string,
    listener: SocketListener,
  ) {
    this.channel = createChannel(binding, name);
    this.relay = { listener, stopped: false };
    listen(this.channel, this.relay);
    const before = new Set(system.threads());
    this.channel.start();
    const started = system.threads().filter((id) => !before.has(id));
    if (started.length === 1) this.reader = started[0];
  }

  /** In 4.0.7 the reading thread ends without a word when a signal, such as a child process's end, is given to it. */
  get reading(): boolean {
    return this.reader === undefined || this.system.threads().includes(this.reader);
  }

  /** Whether the kernel took the frame. */
  send(frame: CanFrame): boolean {
    const message = toMessage(frame);
    return ((frame.fd ? this.channel?.sendFD(message) : this.channel?.send(message)) ?? -1) > 0;
  }

  /** Nothing is heard or sent from now on. Resolves when the reading thread has ended. */
  async close(): Promise<void> {
    const { channel, relay } = this;
    if (!channel) return;
    this.channel = relay.listener = undefined;
    channel.setRxFilters([NO_FRAME]);
    // Stopping from within a listener, or after the module has stopped by itself, frees what it still uses.
    await nextTurn();
    if (!relay.stopped) channel.stop();
    // The event loop holds the channel's handles until the end of the turn, so it must not be collected before.
    await nextTurn();
    channel.setErrorFilters(0);
  }
}

function createChannel(binding: Binding, name: string): RawChannel {
  try {
    // A blocking send would stop all of Node-RED while nobody acknowledges.
    return binding.createRawChannelWithOptions(name, { timestamps: true, non_block_send: true });
  } catch {
    throw new CanlinError(
      "NOT_CONNECTED",
      `${name} is up, but the kernel gives no raw CAN socket; run "sudo modprobe can_raw", ` +
        "and check that the service or container may use AF_CAN",
    );
  }
}

function listen(channel: RawChannel, relay: Relay): void {
  channel.addListener("onMessage", (message) => relay.listener?.message(message));
  channel.addListener("onStopped", () => {
    relay.stopped = true;
    // Newer versions call this in a way that leaves promises waiting.
    setImmediate(() => relay.listener?.stopped());
  });
}
