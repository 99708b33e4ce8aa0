/** A few objects that stand in for the gateway's own dictionary, whose contents differ between models. */
export class Dictionary {
  private readonly objects: Map<number, { readonly writable: boolean; value: number[] }>;

  constructor(
    deviceId: string,
    private readonly stored: () => void,
  ) {
    this.objects = new Map([
      [0x1000_00, { writable: false, value: [0, 0, 0, 0] }],
      [0x1008_00, { writable: false, value: [...Buffer.from(deviceId)] }],
      [0x1017_00, { writable: true, value: [0, 0] }],
    ]);
  }

  /** Takes and gives the data of command 0xA5. */
  access(data: Uint8Array): number[] | undefined {
    const [operation = 0, low = 0, high = 0, subIndex = 0, ...value] = data;
    if (data.length < 4 || operation > 1 || (operation === 0 && value.length > 0)) return undefined;
    const address = [low, high, subIndex];
    const object = this.objects.get((high << 16) | (low << 8) | subIndex);
    if (operation === 0) return object ? [0x40, ...address, ...object.value] : [0x80, ...address];
    if (!object?.writable || value.length !== object.value.length) return [0x81, ...address];
    object.value = value;
    this.stored();
    return [0x41, ...address];
  }
}
