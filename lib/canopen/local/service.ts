import type { CanChannel } from "../../bus/can-channel";
import type { Emitter, Unsubscribe } from "../../core/emitter";
import type { CanFrame } from "../../core/frame";
import type { NmtState } from "../nmt/states";
import type { EmergencyProducer } from "./emergency";
import type { LssSettings } from "./lss-settings";
import type { ObjectStore } from "./object-store";

/** What a service sees of the device that it is part of. */
export interface ServiceHost {
  /** Its subscribers hear nothing while the device has another bit rate. */
  readonly channel: CanChannel;
  /** The active node-id, or NO_NODE_ID. */
  readonly nodeId: number;
  readonly objects: ObjectStore;
  readonly state: NmtState;
  readonly stateChanged: Emitter<NmtState>;
  readonly lss: LssSettings;
  readonly emergency: EmergencyProducer;
  /** A change of state that the device makes by itself. */
  enter(state: NmtState): void;
  /** Takes on the pending node-id, reloads the 1xxx objects and boots. */
  resetCommunication(): void;
  /** Only what was stored survives. */
  powerCycle(): void;
  /** Never rejects: the device counts and reports a frame that was not sent. */
  send(frame: CanFrame): Promise<void>;
}

/** Started after every boot-up, so it may rely on the node-id and a fresh state. Returns what ends it. */
export type LocalService = (host: ServiceHost) => readonly Unsubscribe[];
