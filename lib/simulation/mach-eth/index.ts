import {
  END,
  HEADER_BYTES,
  Id,
  PACKET,
  Refusal,
  TRAILER_BYTES,
  encodePacket,
  littleEndian,
} from "../../adapters/mach-eth/protocol";
import { PacketDecoder } from "../../adapters/shared/packet-decoder";
import { readFields } from "../../core/fields";
import { readInteger } from "../../core/values";
import type { DevicePort, HostPort } from "../../transport/memory";
import { channelBusName } from "../can-bus";
import { Emulator, type EmulatorOptions } from "../emulator";
import { CanController } from "./can";
import { ethernetHandlers } from "./ethernet";
import { type Answer, type Board, FIRMWARE, type Firmware, type Handlers } from "./firmware";
import { LinController } from "./lin";

const ALL_CHANNELS = 0xff;

export interface MachEthEmulatorOptions extends EmulatorOptions, Partial<Firmware> {
  /** The voltage at the analogue input. */
  readonly millivolts?: number;
}

export interface MachEthFaults {
  /** So many of the next messages to the host are lost. */
  dropMessages: number;
  /** The error code with which a message id is refused. */
  readonly refusals: Map<number, number>;
}

/** A MACH-ETH on two simulated CAN buses and a LIN bus. */
export class MachEthEmulator extends Emulator {
  readonly faults: MachEthFaults = { dropMessages: 0, refusals: new Map() };
  readonly firmware: Firmware;
  readonly can: readonly CanController[];
  readonly lin: LinController;
  millivolts: number;
  output = false;
  /** In a bootloader, the device is deaf until it is switched off and on. */
  bootloader?: "system" | "web";
  private readonly handlers: Handlers;
  private readonly canHandlers: readonly Handlers[];
  private decoder?: PacketDecoder;

  constructor(options: MachEthEmulatorOptions) {
    super(options);
    const switches = Object.keys(FIRMWARE).map((name) => [name, options[name as keyof Firmware]]);
    this.firmware = readFields(FIRMWARE, Object.fromEntries(switches), "The MACH-ETH emulator");
    this.millivolts = readInteger(options.millivolts ?? 2500, "millivolts", 0, 5000);
    const board: Board = {
      firmware: this.firmware,
      clock: this.clock,
      say: (id, data) => this.say(id, data),
      wroteEeprom: () => void this.persistentWrites++,
    };
    this.can = [0, 1].map((channel) => new CanController(board, channelBusName(options.bus, channel), channel));
    this.canHandlers = this.can.map(({ handlers, isoTp }) => ({ ...handlers, ...isoTp.handlers }));
    this.lin = new LinController(board, options.bus);
    this.handlers = {
      [Id.READ_SN]: [0, 0, () => [0x00, 0x01, 0x02, 0x03]],
      [Id.READ_HW_INFO]: [0, 0, () => [0x02, 0x00, 0x03, 0x00, 0x04, 0x00]],
      [Id.READ_SW_INFO]: [0, 0, () => [10, 1]],
      [Id.IO_WRITE]: [1, 1, ([level]) => ((this.output = (level! & 0x01) !== 0), [])],
      [Id.IO_READ]: [0, 0, () => littleEndian(this.millivolts, 2)],
      [Id.RESTART]: [0, 0, () => this.restart(Id.RESTART)],
      [Id.RESTART_BOOT]: [
        1,
        1,
        ([kind]) => (kind! > 1 ? Refusal.CONFIGURATION : this.restart(Id.RESTART_BOOT, kind ? "web" : "system")),
      ],
      ...ethernetHandlers(board),
      ...this.lin.handlers,
    };
  }

  /** The channels run on, as they do on the device, but half a message of the last host is forgotten. */
  override connect(host: HostPort): DevicePort {
    this.forgetInput();
    return super.connect(host);
  }

  powerCycle(): void {
    this.forgetInput();
    this.bootloader = undefined;
    this.output = false;
    for (const part of [...this.can, this.lin]) part.powerUp();
    if (this.firmware.usb) this.say(Id.BOOT_UP, []);
  }

  protected switchOff(): void {
    this.forgetInput();
    for (const part of [...this.can, this.lin]) part.stop();
  }

  protected receive(bytes: Uint8Array): void {
    if (this.bootloader) return;
    this.decoder ??= new PacketDecoder(
      PACKET,
      {
        packet: (all, start, end) =>
          this.handle(all[start + 1]!, new Uint8Array(all.subarray(start + HEADER_BYTES, end - TRAILER_BYTES))),
        dropped: (packet) => packet && this.refuseDamaged(packet),
      },
      this.clock,
    );
    this.decoder.push(bytes);
  }

  private forgetInput(): void {
    this.decoder?.stop();
    this.decoder = undefined;
  }

  private say(id: number, data: ArrayLike<number>): void {
    if (this.faults.dropMessages > 0) this.faults.dropMessages--;
    else this.write(encodePacket(id, data));
  }

  /** A packet that only lacks its rest gets no answer. */
  private refuseDamaged(packet: Uint8Array): void {
    if (packet.length < HEADER_BYTES) return;
    const size = PACKET.sizeOf(packet, 0);
    if (packet.length < size) return;
    const code = size === 0 ? Refusal.LENGTH : packet.at(-1) === END ? Refusal.CHECKSUM : Refusal.END_BYTE;
    this.say(Id.GENERAL_ERROR, [code, packet[1]!]);
  }

  /** The bus errors of a CAN message also name its channel. */
  private handle(id: number, data: Uint8Array): void {
    const saves = id === Id.CAN_WRITE_CONFIGURATION || id === Id.CAN_WRITE_CONFIG_TIM;
    const channel = id in this.canHandlers[0]! ? (data[0] ?? 0) & (saves ? 0x7f : 0xff) : undefined;
    const answer = this.faults.refusals.get(id) ?? this.run(id, data, channel);
    if (typeof answer !== "number") return answer && this.say(id, answer);
    const named = channel !== undefined && answer >= Refusal.CONFIGURATION;
    this.say(Id.GENERAL_ERROR, named ? [answer, id, channel] : [answer, id]);
  }

  private run(id: number, data: Uint8Array, channel: number | undefined): Answer {
    const handler = this.handlers[id] ?? this.canHandlers[0]![id];
    if (!handler) return Refusal.UNKNOWN_ID;
    const [minLength, maxLength, run] = handler;
    if (data.length < minLength || data.length > maxLength) return Refusal.LENGTH;
    if (channel === undefined) return run(data);
    if (channel === ALL_CHANNELS) return this.runOnAllChannels(id);
    const own = this.canHandlers[channel]?.[id];
    return own ? own[2](data) : Refusal.CHANNEL;
  }

  private runOnAllChannels(id: number): Answer {
    if (id === Id.CAN_GET_TIMESTAMP) return this.can.flatMap((can, channel) => [channel, ...can.timestamp()]);
    if (id !== Id.CAN_START_CHANNEL && id !== Id.CAN_STOP_CHANNEL) return Refusal.CHANNEL;
    for (const can of this.can) {
      if (id === Id.CAN_START_CHANNEL) can.start();
      else can.stop();
    }
    return [ALL_CHANNELS];
  }

  private restart(id: number, bootloader?: "system" | "web"): undefined {
    if (this.firmware.restartAck) this.say(id, []);
    if (!this.firmware.usb) this.cut();
    if (bootloader) this.switchOff();
    else this.powerCycle();
    this.bootloader = bootloader;
  }
}
