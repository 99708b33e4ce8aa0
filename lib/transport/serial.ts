import type { SerialPort } from "serialport";
import { messageOf } from "../core/errors";
import { BaseTransport } from "./base";

export type SerialPortLoader = () => Promise<{ SerialPort: typeof SerialPort }>;

/** serialport holds native code. It is loaded at first use, so that its failure affects serial adapters alone. */
const loadSerialPort: SerialPortLoader = () => import("serialport");

export class SerialTransport extends BaseTransport {
  private port?: SerialPort;
  private draining = false;

  constructor(
    path: string,
    private readonly baudRate: number,
    private readonly load = loadSerialPort,
  ) {
    super(path);
  }

  protected async connect(): Promise<void> {
    const { SerialPort } = await this.load().catch((error: unknown) => {
      const reason = messageOf(error).split("\n")[0];
      throw new Error(`the serialport module did not load (${reason}); run "npm rebuild" in the Node-RED user folder`);
    });
    const port = (this.port = new SerialPort({ path: this.name, baudRate: this.baudRate, autoOpen: false }));
    port.on("error", (error) => this.fail(error));
    await new Promise<void>((resolve, reject) => port.open((error) => (error ? reject(error) : resolve())));
    port.on("data", (bytes: Buffer) => this.receive(bytes));
    port.on("close", () => this.fail("the port closed; was the adapter unplugged?"));
  }

  protected send(bytes: Uint8Array, done: (error?: Error | null) => void): void {
    // serialport would keep a write to a closed port until the next open.
    if (this.port?.isOpen) this.port.write(bytes, done);
    else done(new Error("the port closed; was the adapter unplugged?"));
  }

  protected override holdInput(held: boolean): void {
    if (held) this.port?.pause();
    else this.port?.resume();
  }

  /**
   * When the peer vanishes under traffic, serialport never emits `close` and spins on empty reads. Draining fails in
   * that state. It is not waited for, since on a healthy port it lasts as long as there is output.
   */
  override check(): Promise<void> {
    if (this.port?.isOpen && !this.draining) {
      this.draining = true;
      this.port.drain((error) => {
        this.draining = false;
        if (error) this.fail("the port has gone; was the adapter unplugged?");
      });
    }
    return super.check();
  }

  override async abort(): Promise<void> {
    const { port } = this;
    if (port?.isOpen) await new Promise((resolve) => port.flush(resolve));
    return this.close();
  }

  protected async release(): Promise<void> {
    const { port } = this;
    if (port?.isOpen) await new Promise((resolve) => port.close(resolve));
  }
}
