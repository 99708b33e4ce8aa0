import { Id, Refusal } from "../../adapters/mach-eth/protocol";
import type { Answer, Board, Handler, Handlers } from "./firmware";

/** `address(4) mask port(2) mac(6) gateway(4)`: 192.168.1.100/24, port 8000, no gateway. */
const FACTORY = [192, 168, 1, 100, 24, 0x40, 0x1f, 0xa7, 0x19, 0x6e, 0xc2, 0xa5, 0xfc, 0, 0, 0, 0];
const [ADDRESS, MASK, PORT, MAC, GATEWAY] = [0, 4, 5, 7, 13];

/** The stored network settings. They can be read back, but never move the emulator's own port. */
export function ethernetHandlers(board: Board): Handlers {
  const stored = Uint8Array.from(FACTORY);
  let dhcp = 0;
  const store = (data: ArrayLike<number>, at: number): Answer => {
    if (at === ADDRESS && data[MASK]! > 32) return Refusal.CONFIGURATION;
    stored.set(data, at);
    board.wroteEeprom();
    return [];
  };
  const reader = (at: number, length: number): Handler => [0, 0, () => [...stored.subarray(at, at + length)]];
  const writer = (at: number, length: number): Handler => [length, length, (data) => store(data, at)];
  const accessDhcp = ([action]: Uint8Array): Answer => {
    if (action === 0) return [dhcp];
    if (action! > 2) return Refusal.CONFIGURATION;
    dhcp = action! - 1;
    board.wroteEeprom();
    return [];
  };
  return {
    [Id.ETH_RESET_CONFIGURATION]: [0, 0, () => store(FACTORY, ADDRESS)],
    [Id.ETH_READ_CONFIGURATION]: reader(ADDRESS, 13),
    [Id.ETH_WRITE_CONFIGURATION]: writer(ADDRESS, 7),
    [Id.ETH_READ_IP_ADDRESS]: reader(ADDRESS, 5),
    [Id.ETH_WRITE_IP_ADDRESS]: writer(ADDRESS, 5),
    [Id.ETH_READ_PORT]: reader(PORT, 2),
    [Id.ETH_WRITE_PORT]: writer(PORT, 2),
    [Id.ETH_READ_MAC_ADDRESS]: reader(MAC, 6),
    [Id.ETH_READ_DEFAULT_GW]: reader(GATEWAY, 4),
    [Id.ETH_WRITE_DEFAULT_GW]: writer(GATEWAY, 4),
    [Id.ETH_DHCP]: [1, 1, accessDhcp],
  };
}
