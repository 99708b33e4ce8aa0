import { firstSet, isRecord, readChoice } from "../../lib/core/values";
import type { Message } from "../shared/context";
import { defineNode } from "../shared/define";
import { oncePerId, readLinFrame, readLinHeader } from "../shared/lin-message";
import { useLinAs } from "../shared/link";
import { Responder } from "./responder";
import { readResponses } from "./settings";

const COMMANDS = ["set", "clear", "clear-all"] as const;

export const linResponse = defineNode("canlin-lin-response", (context) => {
  const table = readResponses(context.config.responses);
  const responder = new Responder(useLinAs(context, "slave"), table, {
    counted: (count) => context.status.show(count === 1 ? "1 response" : `${count} responses`),
    failed: (error) => context.report(error),
  });
  context.onClose(() => responder.close());

  context.onInput(async (msg) => {
    const command = readChoice(firstSet(msg.command, "set"), "msg.command", COMMANDS);
    if (command === "clear-all") await responder.clearAll();
    else if (command === "clear") await Promise.all(readAll(msg, readLinHeader).map(({ id }) => responder.clear(id)));
    else await Promise.all(readAll(msg, readLinFrame).map((response) => responder.set(response)));
  });
});

/** The message's frame, or its array of frames. All are checked before any is used. */
function readAll<T extends { id: number }>(msg: Message, read: (value: unknown, fallbackId: unknown) => T): T[] {
  const { payload } = msg;
  const items: unknown[] = Array.isArray(payload) && payload.some(isRecord) ? payload : [payload];
  return oncePerId(
    Array.from(items, (item) => read(item, msg.linid)),
    "The payload",
  );
}
