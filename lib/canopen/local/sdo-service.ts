import { standardId } from "../../core/id-filter";
import { SDO_REQUEST_BASE, SDO_RESPONSE_BASE, serviceFrame } from "../cob-id";
import { SdoServer } from "../sdo/server";
import type { LocalService } from "./service";

export const sdoService: LocalService = (host) => {
  const server = new SdoServer(host.objects);
  return [
    host.channel.subscribe(standardId(SDO_REQUEST_BASE + host.nodeId), (frame) => {
      const response = host.state === "stopped" ? undefined : server.answer(frame.data);
      if (response) void host.send(serviceFrame(SDO_RESPONSE_BASE + host.nodeId, response));
    }),
  ];
};
