import type { CanChannel } from "../../bus/can-channel";
import { Emitter, type Unsubscribe } from "../../core/emitter";
import type { CanFrame } from "../../core/frame";
import { standardId } from "../../core/id-filter";
import { NMT_ID } from "../cob-id";
import type { ObjectDictionary } from "../dictionary/dictionary";
import { type NmtCommand, nmtCommandFor } from "../nmt/commands";
import { type NmtState, stateFrame } from "../nmt/states";
import { SendTrouble } from "../send-trouble";
import { heartbeatService } from "./heartbeat-service";
import { ObjectStore } from "./object-store";
import { sdoService } from "./sdo-service";
import type { LocalService, ServiceHost } from "./service";
import { tpdoService } from "./tpdo-service";

const SERVICES: readonly LocalService[] = [sdoService, heartbeatService, tpdoService];

/** A kind of device: its objects, and the behaviour behind them. */
export interface DeviceProfile {
  readonly defaultNodeId: number;
  dictionary(nodeId: number): ObjectDictionary;
  /** Hooks the behaviour into a new device, and returns what takes the flow's input, such as a pressure. */
  attach(device: LocalDevice): (input: unknown) => void;
}

/** A CANopen device on a channel: an NMT state machine, with services around an object store. */
export class LocalDevice implements ServiceHost {
  readonly objects: ObjectStore;
  readonly stateChanged = new Emitter<NmtState>();
  readonly trouble = new SendTrouble();
  /** `boot-up` while it is off the bus. */
  state: NmtState = "boot-up";
  private running: Unsubscribe[] = [];
  private offLink?: Unsubscribe;

  constructor(
    readonly channel: CanChannel,
    readonly nodeId: number,
    dictionary: ObjectDictionary,
  ) {
    this.objects = new ObjectStore(dictionary);
  }

  /** Boots as soon as the link is up, and again after each reconnect, so that the master knows to start it. */
  start(): void {
    const { link } = this.channel;
    const follow = (): void => (link.state === "connected" ? this.boot() : this.halt());
    this.offLink = link.stateChanged.on(follow);
    follow();
  }

  stop(): void {
    this.offLink?.();
    this.halt();
  }

  send(frame: CanFrame): Promise<void> {
    return this.channel.send(frame).then(this.trouble.sent, this.trouble.notSent);
  }

  private obey(command: NmtCommand | undefined): void {
    switch (command) {
      case "start":
        return this.enter("operational");
      case "stop":
        return this.enter("stopped");
      case "pre-operational":
        return this.enter("pre-operational");
      case "reset":
      case "reset-communication":
        this.objects.reset(0x1000, command === "reset" ? 0xffff : 0x1fff);
        return this.boot();
    }
  }

  private boot(): void {
    this.halt();
    this.running = [
      this.channel.subscribe(standardId(NMT_ID), (frame) => this.obey(nmtCommandFor(this.nodeId, frame))),
      ...SERVICES.flatMap((service) => service(this)),
    ];
    this.enter("pre-operational");
    void this.send(stateFrame(this.nodeId, "boot-up"));
  }

  private halt(): void {
    for (const stop of this.running.splice(0)) stop();
    this.enter("boot-up");
  }

  private enter(state: NmtState): void {
    if (state === this.state) return;
    this.state = state;
    this.stateChanged.emit(state);
  }
}
