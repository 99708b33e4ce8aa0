import { hex } from "../../core/text";

export interface ObjectAddress {
  readonly index: number;
  readonly subIndex: number;
}

const ADDRESS = /^(?:0x)?([0-9a-f]{4})(?:(?::|sub)(?:0x)?([0-9a-f]{1,2}))?$/i;

/** `1018:01`, `0x1018:1`, `1018sub1` or `1018`, always hex. Undefined for any other text. */
export function parseAddress(text: string): ObjectAddress | undefined {
  const [, index, subIndex = "0"] = ADDRESS.exec(text.trim()) ?? [];
  return index === undefined ? undefined : { index: parseInt(index, 16), subIndex: parseInt(subIndex, 16) };
}

export function addressText({ index, subIndex }: ObjectAddress): string {
  return `${hex(index, 4)}:${hex(subIndex, 2)}`;
}

/** For messages: "1018:01 (Vendor-ID)". */
export function describeObject(object: ObjectAddress & { readonly name?: string }): string {
  return object.name === undefined ? addressText(object) : `${addressText(object)} (${object.name})`;
}

export function addressKey(index: number, subIndex: number): number {
  return index * 0x100 + subIndex;
}
