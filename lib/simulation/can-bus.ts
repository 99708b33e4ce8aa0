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
  /** Every other station gets the frame in a later turn of the event loop, in the order of sending. */
  send(frame: CanFrame, delivered?: () => void): void;
  detach(): void;
}

interface Transmission {
  readonly sender: CanStation;
  readonly bitrate: number | undefined;
  readonly frame: CanFrame;
  readonly delivered?: () => void;
}

/** A bus lives for as long as a station is on it. */
const buses = new Map<string, { stations: Set<CanStation>; pending: Transmission[] }>();

/** Channel 0 of an adapter is on the bus that it names; its further channels are on "name/1", "name/2" and so on. */
export function channelBusName(bus: string, channel: number): string {
  return channel === 0 ? bus : `${bus}/${channel}`;
}

/** Puts a station on the in-process CAN bus of that name. */
export function attachToCanBus(name: string, station: CanStation): CanTap {
  const bus = buses.get(name) ?? { stations: new Set(), pending: [] };
  buses.set(name, bus);
  bus.stations.add(station);

  const flush = (): void => {
    for (const transmission of bus.pending.splice(0)) {
      transmission.delivered?.();
      for (const other of bus.stations) if (other !== transmission.sender) deliver(transmission, other);
    }
  };
  return {
    send(frame, delivered) {
      if (!bus.stations.has(station)) return;
      if (bus.pending.push({ sender: station, bitrate: station.bitrate(), frame, delivered }) === 1)
        setImmediate(flush);
    },
    detach() {
      if (bus.stations.delete(station) && bus.stations.size === 0) buses.delete(name);
    },
  };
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
