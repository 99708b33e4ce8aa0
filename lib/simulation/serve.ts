/** Offers an emulator to other programs, on this machine only. */
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { type AddressInfo, type Socket, createServer } from "node:net";
import type { DevicePort } from "../transport/memory";
import type { Emulator } from "./emulator";

const LOOPBACK = "127.0.0.1";
/** Like a real adapter, an emulator drops output that its host does not read. */
const MAX_UNREAD_BYTES = 1 << 20;

export interface EmulatorServer {
  readonly host: string;
  readonly port: number;
  close(): Promise<void>;
}

/** A new client takes the adapter over from the one before. Port 0 picks a free one. */
export async function serveTcp(emulator: Emulator, port = 0): Promise<EmulatorServer> {
  let client: Socket | undefined;
  const server = createServer({ noDelay: true }, (socket) => {
    client = socket;
    const device = emulator.connect({
      write: (bytes) => void (socket.writableLength < MAX_UNREAD_BYTES && socket.write(bytes)),
      close: () => socket.destroy(),
    });
    socket.on("data", (bytes) => device.write(bytes));
    socket.on("error", () => device.close());
    socket.on("close", () => device.close());
  });
  await once(server.listen(port, LOOPBACK), "listening");
  return {
    host: LOOPBACK,
    port: (server.address() as AddressInfo).port,
    async close() {
      client?.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

/** Output goes to whoever sent last. */
export async function serveUdp(emulator: Emulator, port = 0): Promise<EmulatorServer> {
  const socket = createSocket({ type: "udp4", recvBufferSize: 1 << 20 });
  let peerPort = 0;
  let device: DevicePort | undefined;
  socket.on("message", (bytes, sender) => {
    peerPort = sender.port;
    device ??= emulator.connect({
      write: (output) => socket.send(output, peerPort, LOOPBACK, () => undefined),
      close: () => (device = undefined),
    });
    device.write(bytes);
  });
  await once(socket.bind(port, LOOPBACK), "listening");
  return {
    host: LOOPBACK,
    port: socket.address().port,
    async close() {
      device?.close();
      await once(socket.close(), "close");
    },
  };
}
