/** The state of an SLCAN adapter and the commands that change it, each with the manual's precondition. */
import { SJA1000, bitrateOf, fromBtr } from "../../bus/bit-timing";
import { BoundedQueue } from "../../core/queue";
import { hex } from "../../core/text";
import type { Firmware } from "./firmware";

export type Mode = "closed" | "normal" | "listen-only";

/** What the EEPROM holds. */
export interface Settings {
  bitrate: number;
  baudRate: number;
  autoSend: boolean;
  /** 1 is milliseconds. 2 is microseconds, which only Nakakiyo's firmware has. */
  timestamps: number;
  autostart: Mode;
  code: number;
  mask: number;
  singleFilter: boolean;
}

export const FACTORY_SETTINGS: Readonly<Settings> = {
  bitrate: 125_000,
  baudRate: 57_600,
  autoSend: false,
  timestamps: 0,
  autostart: "closed",
  code: 0,
  mask: 0xffffffff,
  singleFilter: false,
};

const UART_RATES = [230_400, 115_200, 57_600, 38_400, 19_200, 9600, 2400];
const MODES: readonly Mode[] = ["closed", "normal", "listen-only"];
const RECEIVE_QUEUE_FRAMES = 32;

/** The text before the CR of a success, or undefined for BEL. */
export type Reply = string | undefined;

export interface Hardware {
  readonly firmware: Firmware;
  readonly serialNumber: string;
  readonly eeprom: Readonly<Settings>;
  store(changes: Partial<Settings>): void;
}

/** One life of the adapter, from power-up to power-down. */
export class Device {
  readonly settings: Settings;
  mode: Mode;
  dataBitrate?: number;
  /** Status flags that the next `F` reports and clears. */
  flags = 0;
  /** Lines of received frames, while auto-send is off. */
  readonly unpolled = new BoundedQueue<string>(RECEIVE_QUEUE_FRAMES);
  private initialized: boolean;
  private silentMode = false;

  constructor(private readonly hardware: Hardware) {
    const { eeprom, firmware } = hardware;
    this.mode = eeprom.autostart;
    const autostarted = this.mode !== "closed";
    this.initialized = autostarted || !firmware.letters.includes("m");
    const filter = autostarted ? eeprom : FACTORY_SETTINGS;
    const autoSend = eeprom.autoSend || autostarted || !firmware.letters.includes("X");
    this.settings = { ...eeprom, code: filter.code, mask: filter.mask, autoSend };
    if (firmware.dataRates && !firmware.closeResets) this.dataBitrate = 2_000_000;
  }

  run(line: string, standingFlags: number): Reply {
    const { firmware, serialNumber } = this.hardware;
    if (!firmware.letters.includes(line.charAt(0))) return undefined;
    if (line === "V") return firmware.version;
    if (line === "N") return `N${serialNumber}`;
    if (/^e[0-2]$/.test(line)) return this.store(line === "e0" ? this.settings : FACTORY_SETTINGS);
    return this.mode === "closed" ? this.runClosed(line) : this.runOpen(line, standingFlags);
  }

  private runOpen(line: string, standingFlags: number): Reply {
    if (line === "C") return this.close();
    if (/^Q[0-2]$/.test(line)) {
      const { bitrate, code, mask } = this.settings;
      return this.set({ autostart: MODES[Number(line[1])]!, bitrate, code, mask });
    }
    if (line === "F") {
      const flags = this.flags | standingFlags;
      this.flags = 0;
      return `F${hex(flags, 2)}`;
    }
    if (this.settings.autoSend) return undefined;
    if (line === "P") return this.unpolled.shift() ?? "";
    return line === "A" ? [...this.unpolled.takeAll(), "A"].join("\r") : undefined;
  }

  private runClosed(line: string): Reply {
    const { firmware } = this.hardware;
    const digit = Number(line[1]);
    const value = parseInt(line.slice(1), 16);
    if (/^S[0-8]$/.test(line)) {
      const rates = [10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, firmware.s7, 1_000_000];
      return this.initialize(rates[digit]!);
    }
    if (/^s[0-9A-Fa-f]{4}$/.test(line)) {
      return this.initialize(bitrateOf(fromBtr(value >> 8, value & 0xff), SJA1000.clockHz));
    }
    if (/^Y\d$/.test(line) && firmware.dataRates.includes(line[1]!)) {
      this.dataBitrate = digit === 0 ? 500_000 : digit * 1_000_000;
      return "";
    }
    if (/^X[01]$/.test(line)) return this.set({ autoSend: digit === 1 });
    if (/^Z[01]$/.test(line) || (line === "Z2" && firmware.dataRates)) return this.set({ timestamps: digit });
    if (/^U[0-6]$/.test(line)) return this.set({ baudRate: UART_RATES[digit]! });
    if (firmware.modeCommand && line.startsWith("M")) {
      this.silentMode = digit === 1 && firmware.modeCommand === "works";
      return line.length === 2 ? "" : undefined;
    }

    if (!this.initialized) return undefined;
    if (line === "O" || line === "L") {
      this.mode = line === "L" || this.silentMode ? "listen-only" : "normal";
      return "";
    }
    if (/^W[01]$/.test(line)) return this.set({ singleFilter: digit === 1 });
    if (/^[Mm][0-9A-Fa-f]{8}$/.test(line)) return this.set(line.startsWith("M") ? { code: value } : { mask: value });
    return undefined;
  }

  private initialize(bitrate: number): Reply {
    this.settings.bitrate = bitrate;
    this.initialized = true;
    return "";
  }

  private close(): Reply {
    this.mode = "closed";
    this.flags = 0;
    this.unpolled.takeAll();
    if (this.hardware.firmware.closeResets) {
      this.silentMode = false;
      this.dataBitrate = undefined;
    }
    return "";
  }

  /** Of these firmwares, those with auto-send keep their settings in an EEPROM. */
  private set(changes: Partial<Settings>): Reply {
    Object.assign(this.settings, changes);
    return this.hardware.firmware.letters.includes("X") ? this.store(changes) : "";
  }

  private store(changes: Partial<Settings>): Reply {
    this.hardware.store(changes);
    return "";
  }
}
