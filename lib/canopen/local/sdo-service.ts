import { type Cancel, answerTimeout } from "../../core/clock";
import { standardId } from "../../core/id-filter";
import { SDO_REQUEST_BASE, SDO_RESPONSE_BASE, serviceFrame } from "../cob-id";
import { sendSubBlock } from "../sdo/blocks";
import { type SdoResponse, SILENCE_MS, SdoServer } from "../sdo/server";
import type { LocalService } from "./service";

export const sdoService: LocalService = (host) => {
  const server = new SdoServer(host.objects);
  const send = (bytes: Uint8Array): Promise<void> => host.send(serviceFrame(SDO_RESPONSE_BASE + host.nodeId, bytes));
  let turns = 0;
  let cancelSilence: Cancel | undefined;

  /** Ends the sub-block that is going out, and the wait for the client. */
  const endTurn = (): number => {
    cancelSilence?.();
    cancelSilence = undefined;
    return ++turns;
  };

  const respond = (response: SdoResponse): void => {
    const turn = endTurn();
    if (server.awaitsSegments) {
      cancelSilence = answerTimeout(host.channel.clock, SILENCE_MS, () => respond(server.silence()));
    }
    if (Array.isArray(response)) void sendSubBlock(response, send, () => turn === turns);
    else if (response) void send(response);
  };

  return [
    host.channel.subscribe(standardId(SDO_REQUEST_BASE + host.nodeId), (frame) => {
      if (host.state !== "stopped" && frame.data.length === 8) respond(server.answer(frame.data));
    }),
    host.stateChanged.on((state) => {
      if (state !== "stopped") return;
      endTurn();
      server.forget();
    }),
    endTurn,
  ];
};
