/** Which model has which commands, from the manual's table. Its channel counts are guesses: the table has none. */

export interface Model {
  readonly deviceId: string;
  readonly channels: number;
  readonly receiveObjects: number;
  /** The codes beside those that every model has. With 0x48 it refuses what it lacks; without, it says nothing. */
  readonly codes: readonly number[];
  /** One mask serves all receive objects. */
  readonly sharesMask?: true;
}

/** Frames, identity, status, receive ids and masks, bit rate, output, timestamps and reset. */
export const COMMON_CODES = [
  0x00, 0x02, 0x04, 0x40, 0x41, 0x42, 0x50, 0x51, 0x52, 0x53, 0x56, 0x57, 0x60, 0x61, 0xa0, 0xa1, 0xc0,
];

const PASSIVE = [0x5a, 0x5b];
const LOCK = [0xc6, 0xc7];
const CANVIEW = [0x43, 0x58, 0x59, ...PASSIVE, 0x80, 0x81, 0x82, 0x83];
const NETWORKED = [0x06, 0x44, 0x5c, 0x5d];
const CANLINK_2000 = [...NETWORKED, 0x43, 0x47, 0x49, 0x58, 0xa4, 0xa5, 0xc2];
const CANLINK_3000 = [...NETWORKED, 0x48, 0x58, ...PASSIVE, ...LOCK];
const ETHERNET = [...NETWORKED, 0x43, 0x47, 0x58, 0x84, 0x85, 0x86, 0x87, 0x88, 0x89, 0xa3, 0xa4];

const model = (deviceId: string, channels: number, receiveObjects: number, codes: number[]): Model => ({
  deviceId,
  channels,
  receiveObjects,
  codes,
});

export const MODELS = {
  /** No real gateway: it has every command. */
  complete: model("Emulated gateway", 4, 16, [
    ...CANVIEW,
    ...CANLINK_2000,
    ...CANLINK_3000,
    ...ETHERNET,
    0x09,
    0xa2,
    0xc4,
    0xc5,
  ]),
  "canview-usb": model("CANview USB", 1, 9, [...CANVIEW, 0x06, 0xa2]),
  "canview-rs232": { ...model("CANview RS232", 1, 9, [...CANVIEW, 0xc2, 0xc4, 0xc5]), sharesMask: true },
  "canview-ethernet": model("CANview Ethernet", 1, 8, ETHERNET),
  "canlink-bluetooth-2000": model("CANlink Bluetooth 2000", 1, 16, CANLINK_2000),
  "canlink-wlan-2000": model("CANlink WLAN 2000", 1, 16, CANLINK_2000),
  "canlink-wireless-3000": model("CANlink wireless 3000", 2, 16, [...CANLINK_3000, 0xa5, 0xc2]),
  "canlink-wireless-4000": model("CANlink wireless 4000", 2, 16, [...NETWORKED, 0x48, 0x49, 0xa5]),
  "canlink-mobile-3000": model("CANlink mobile 3000", 2, 16, [...CANLINK_3000, 0x49]),
  "canlink-mobile-5000": model("CANlink mobile 5000", 2, 16, [...CANLINK_3000, 0x09]),
} satisfies Record<string, Model>;

export const MODEL_NAMES = Object.keys(MODELS) as (keyof typeof MODELS)[];
