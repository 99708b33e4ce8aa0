/** A short visit to an adapter: who it is, or why it does not say. */
import { answerTimeout, systemClock } from "../core/clock";
import { CanlinError, hasCode } from "../core/errors";
import type { ConnectionParts } from "./connection";
import type { Identity } from "./driver";
import { Session, type SessionListener } from "./session";
import { type LinkSettings, describeLink } from "./settings";

const LIMIT_MS = 8000;

export interface Identification {
  readonly identity: Identity;
  readonly warnings: readonly string[];
}

/** Opens the link once and sets nothing up. The port is free again when this settles. */
export async function identify(parts: ConnectionParts): Promise<Identification> {
  const { definition, settings, clock = systemClock } = parts;
  const warnings = new Set<string>();
  let fail: (error: CanlinError) => void = () => undefined;
  const failed = new Promise<never>((_, reject) => (fail = reject));
  const session = new Session(
    parts.createTransport(),
    (link, host) => definition.createDriver({ settings, link, host, memory: {} }),
    clock,
    { ...DEAF, warn: (text) => warnings.add(text), lost: fail },
  );
  const cancel = answerTimeout(clock, LIMIT_MS, () =>
    fail(new CanlinError("TIMEOUT", `The test ended after ${LIMIT_MS / 1000} s; check the adapter's power and cable`)),
  );
  try {
    return { identity: await Promise.race([failed, session.identify()]), warnings: [...warnings] };
  } catch (error) {
    throw hasCode(error, "TIMEOUT")
      ? new CanlinError("TIMEOUT", `${noAnswer(settings.link)}. ${error.message}`)
      : error;
  } finally {
    cancel();
    await session.close(false);
    await parts.dispose?.();
  }
}

export function noAnswer(link: LinkSettings): string {
  return `No answer from ${describeLink(link)}${link.kind === "serial" ? ` at ${link.baudRate} baud` : ""}`;
}

const ignore = (): undefined => undefined;

const DEAF: Omit<SessionListener, "warn" | "lost"> = {
  frame: ignore,
  busState: ignore,
  reconfigured: ignore,
  overrun: ignore,
  malformed: ignore,
  discarded: ignore,
  notice: ignore,
  restore: ignore,
};
