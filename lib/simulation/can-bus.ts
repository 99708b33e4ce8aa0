import { sameBitrate } from "../bus/bit-timing";
import { reportListenerFault } from "../core/emitter";
import type { CanFrame } from "../core/frame";

export interface CanStation {
  /** Undefined on an ideal station, which understands every rate and is understood at every rate. */
  bitrate(): number | undefined;
  receive(frame: CanFrame): void;
  /** A frame went by at another bit rate. */
  noise?(): void;
}

export interface CanTap {
  /** Every other station gets the frame later, never within this call, and in the order of sending. */
  send(frame: CanFrame, delivered?: () => void): void;
  detach(): void;
}

interface Transmission {
  readonly sender: CanStation;
  readonly bitrate: number | undefined;
  readonly frame: CanFrame;
  readonly delivered?: () => void;
}

interface Bus {
  readonly stations: Set<CanStation>;
  pending: Transmission[];
  carrying: boolean;
}

/** Answers follow without waiting for the next turn of the event loop, but only so many, so that timers and I/O run. */
const FRAMES_PER_TURN = 16;
const settled = Promise.resolve();

/** A bus lives for as long as a station is on it. */
const buses = new Map<string, Bus>();

/** Channel 0 of an adapter is on the bus that it names; its further channels are on "name/1", "name/2" and so on. */
export function channelBusName(bus: string, channel: number): string {
  return channel === 0 ? bus : `${bus}/${channel}`;
}

/** Puts a station on the in-process CAN bus of that name. */
export function attachToCanBus(name: string, station: CanStation): CanTap {
  const bus = buses.get(name) ?? { stations: new Set(), pending: [], carrying: false };
  buses.set(name, bus);
  bus.stations.add(station);

  return {
    send(frame, delivered) {
      if (!bus.stations.has(station)) return;
      bus.pending.push({ sender: station, bitrate: station.bitrate(), frame, delivered });
      if (bus.carrying) return;
      bus.carrying = true;
      setImmediate(carry, bus, FRAMES_PER_TURN);
    },
    detach() {
      if (bus.stations.delete(station) && bus.stations.size === 0) buses.delete(name);
    },
  };
}

function carry(bus: Bus, allowance: number): void {
  const { pending } = bus;
  bus.pending = [];
  // A tick that a promise sets comes after all other promises, and so after what the stations answer at once.
  void settled.then(() => process.nextTick(carryAnswers, bus, allowance - pending.length));
  for (const transmission of pending) {
    transmission.delivered?.();
    for (const other of bus.stations) if (other !== transmission.sender) deliver(transmission, other);
  }
}

function carryAnswers(bus: Bus, allowance: number): void {
  if (bus.pending.length === 0) bus.carrying = false;
  else if (allowance > 0) carry(bus, allowance);
  else setImmediate(carry, bus, FRAMES_PER_TURN);
}

function deliver({ bitrate, frame }: Transmission, station: CanStation): void {
  try {
    const own = station.bitrate();
    if (own === undefined || bitrate === undefined || sameBitrate(own, bitrate)) station.receive(frame);
    else station.noise?.();
  } catch (error) {
    reportListenerFault(error);
  }
}
