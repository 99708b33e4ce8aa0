import type { BusState, Done, Driver, DriverContext, DriverHost, Identity } from "../../bus/driver";
import { type CanSettings, describeLink } from "../../bus/settings";
import { errorKinds } from "../../core/error-frame";
import { CanlinError, toCanlinError } from "../../core/errors";
import type { CanFrame } from "../../core/frame";
import { cannotSend, checkListenOnly, differences, loadBinding, restartCommand, usableStatus } from "./checks";
import { stateAfter, toFrame } from "./codec";
import { LossMeter } from "./loss-meter";
import { RawSocket } from "./socket";
import type { Controller, InterfaceStatus, RawMessage, System } from "./system";
import { Transmitter } from "./transmitter";

/** Asking the controller starts a process, so it is done seldom, and only while its answer may change unannounced. */
const PROBES_PER_QUESTION = 5;

/** A CAN interface of the Linux kernel, as the system has set it up. */
export class SocketCanDriver implements Driver {
  readonly transmitWindow = 1;
  private readonly host: DriverHost;
  private readonly name: string;
  private readonly can: CanSettings;
  private readonly transmitter: Transmitter;
  private socket?: RawSocket;
  private meter?: LossMeter;
  private status?: InterfaceStatus;
  private controller?: Controller;
  private state: BusState = "unknown";
  private stateReports = 0;
  private probes = 0;
  private ended?: CanlinError;

  constructor(
    { settings, host }: DriverContext<unknown, unknown>,
    private readonly system: System,
  ) {
    this.host = host;
    this.name = describeLink(settings.link);
    this.can = settings.can[0]!;
    this.transmitter = new Transmitter(
      {
        name: this.name,
        refusal: () => this.refusal(),
        send: (frame) => this.socket?.send(frame) === true,
        checkLink: () => this.checkLink(),
      },
      host.clock,
    );
  }

  /** Opening changes nothing and sends nothing, so the test is the real thing. */
  identify(): Promise<Identity> {
    return this.open();
  }

  async open(): Promise<Identity> {
    const { system, name } = this;
    const binding = loadBinding(system);
    this.readStatus();
    this.controller = await system.controller(name);
    if (this.ended) throw this.ended;
    const status = (this.status = this.readStatus());
    this.adoptSettings();
    this.socket = new RawSocket(system, binding, name, {
      message: (message) => this.take(message),
      stopped: () => this.checkLink(`${name} went down for a moment`),
    });
    this.meter = new LossMeter(this.readStatus().receivedFrames, () => this.lostFrames());
    this.enter(status.carrier ? (this.controller?.state ?? "active") : "off");
    const { bitrate, dataBitrate, virtual } = this.controller ?? {};
    return {
      model: `${virtual ? "Virtual " : ""}SocketCAN interface ${name}`,
      ...(status.driver && { kernelDriver: status.driver }),
      ...(bitrate && { bitrate }),
      ...(dataBitrate && { dataBitrate }),
      canFd: status.fd,
      moduleVersion: binding.version,
    };
  }

  transmit(_channel: number, frame: CanFrame, done: Done): void {
    this.transmitter.transmit(frame, done);
  }

  receive(): void {}

  async probe(): Promise<void> {
    const before = this.status!;
    const status = (this.status = this.readStatus());
    if (!this.socket?.reading)
      throw new CanlinError("NOT_CONNECTED", `The socketcan module stopped reading ${this.name}`);
    const own = this.controller?.countsOwnFrames === false ? 0 : this.transmitter.sent;
    this.meter?.count(status.receivedFrames - own, this.host.clock.epochMs());

    const changed = status.carrierChanges !== before.carrierChanges || status.carrier !== before.carrier;
    if (changed && !status.carrier) this.enter("off");
    else if (changed && !this.controller?.state) this.enter("active");
    // Some controllers send no error frame when they recover.
    const unsure = this.state !== "active" || this.controller?.listenOnly === true;
    const due = unsure && ++this.probes % PROBES_PER_QUESTION === 0;
    if (this.controller && !this.controller.virtual && (changed || due)) await this.askController();
  }

  async close(): Promise<void> {
    await this.socket?.close();
  }

  dispose(reason: CanlinError): void {
    this.ended = reason;
    void this.socket?.close();
    this.transmitter.dispose(reason);
  }

  private readStatus(): InterfaceStatus {
    const status = usableStatus(this.system, this.name, this.can);
    if (this.status && status.index !== this.status.index) {
      throw new CanlinError("NOT_CONNECTED", `${this.name} was removed and has come back`);
    }
    return status;
  }

  /** Pacing and the bus load follow the interface's own bit rates. */
  private adoptSettings(): void {
    const { name, can, controller } = this;
    checkListenOnly(name, can, controller);
    const actual = {
      ...can,
      bitrate: controller?.bitrate ?? can.bitrate,
      ...(can.dataBitrate && controller?.dataBitrate && { dataBitrate: controller.dataBitrate }),
    };
    for (const text of differences(name, can, actual, controller)) this.host.warn(text);
    this.host.reconfigured(0, actual);
  }

  private async askController(): Promise<void> {
    const { stateReports } = this;
    const controller = await this.system.controller(this.name);
    if (!controller) return;
    this.controller = controller;
    this.adoptSettings();
    // An error frame that came meanwhile is newer than this answer.
    if (controller.state && stateReports === this.stateReports) this.enter(controller.state);
  }

  /** Ends the link if the interface is gone or down, and otherwise for `reason`, if there is one. */
  private checkLink(reason?: string): void {
    try {
      this.readStatus();
      if (reason) throw new Error(reason);
    } catch (error) {
      this.host.lost(toCanlinError(error, "NOT_CONNECTED"));
    }
  }

  private refusal(): CanlinError | undefined {
    if (this.controller?.listenOnly) return new CanlinError("UNSUPPORTED", cannotSend(this.name, this.can));
    // Without a carrier, the kernel would take the frame and drop it without a word.
    if (this.state !== "off" || this.system.status(this.name)?.carrier !== false) return undefined;
    return new CanlinError(
      "BUS_ERROR",
      `${this.name} is bus off; check the bit rate and the wiring. ` +
        `Unless its restart-ms is set, it stays so until ${restartCommand(this.name)}`,
    );
  }

  private take(message: RawMessage): void {
    const nowMs = this.host.clock.epochMs();
    const frame = toFrame(message, nowMs);
    this.meter?.frame(frame?.timestampMs ?? nowMs);
    if (!frame) return this.host.malformed(1);
    if (frame.error) {
      const state = stateAfter(frame);
      if (state) this.enter(state);
      if (errorKinds(frame).includes("receive-overflow")) this.host.overrun(0);
    }
    this.host.frame(0, frame);
  }

  private enter(state: BusState): void {
    this.stateReports++;
    this.host.busState(0, (this.state = state));
  }

  private lostFrames(): void {
    this.host.overrun(0);
    this.host.warn(
      `Frames from ${this.name} were lost while Node-RED was busy. ` +
        'For a larger buffer, run "sudo sysctl net.core.rmem_default=4194304" and restart Node-RED',
    );
  }
}
