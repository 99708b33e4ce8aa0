/** "Test connection". It never disturbs a link that is up. */
import { isDeepStrictEqual } from "node:util";
import type { Connection, ConnectionParts } from "../../lib/bus/connection";
import { type Identification, identify, noAnswer } from "../../lib/bus/identify";
import { type LinkSettings, describeLink } from "../../lib/bus/settings";
import { CanlinError } from "../../lib/core/errors";
import { atSamePlace, briefLinks, withPortOf } from "./brief-link";
import type { TestResult } from "./routes";

/** A deployed adapter, with the name that its user knows. */
export interface NamedConnection {
  readonly label: string;
  readonly connection: Connection;
}

/** `deployed` is asked when the test's turn has come. */
export function testConnection(
  parts: ConnectionParts,
  deployed: () => readonly NamedConnection[],
): Promise<TestResult> {
  return briefLinks.run(async () => {
    const labels = new Map(deployed().map(({ connection, label }) => [connection, label]));
    const rivals = await atSamePlace(parts.settings.link, labels.keys());
    // One that has just been deployed gets its chance.
    await Promise.allSettled(rivals.map((rival) => rival.ready()));
    const running = rivals.find(({ state }) => state === "connected");
    if (running) return fromRunning(running, labels.get(running)!, parts);
    return resultOf(parts.settings.link, await withPortOf(rivals, () => identify(parts)));
  });
}

function fromRunning(running: Connection, label: string, { definition, settings }: ConnectionParts): TestResult {
  const { link, password, options } = running.settings;
  const holder = `the running adapter "${label}"`;
  if (running.definition !== definition) {
    throw new CanlinError(
      "NOT_CONNECTED",
      `${describeLink(settings.link)} is busy: ${holder} uses it as ${running.definition.label}, ` +
        `not as ${definition.label}. Check the kind of adapter and the port, or disconnect that one first`,
    );
  }
  const rateOf = (of: LinkSettings): number | undefined => (of.kind === "serial" ? of.baudRate : undefined);
  const untested = [
    link.kind !== settings.link.kind && `connection (it uses ${link.kind.toUpperCase()})`,
    rateOf(link) !== rateOf(settings.link) && `baud rate (it uses ${rateOf(link)})`,
    password !== settings.password && "password",
    !isDeepStrictEqual(options, settings.options) && "options",
  ].filter(Boolean);
  const warnings = [`The link is held by ${holder}, so this is what that one found.`];
  if (untested.length > 0) warnings.push(`Not tested, because it differs here: ${untested.join(", ")}.`);
  if (running.identity!.silent) warnings.push("Check the adapter's power, its cable and the baud rate.");
  return resultOf(link, { identity: running.identity!, warnings });
}

function resultOf(link: LinkSettings, { identity, warnings }: Identification): TestResult {
  if (identity.silent) return { summary: `${noAnswer(link)}, but the link opens`, notes: warnings };
  const simulated = link.kind === "simulated" ? " (simulated)" : "";
  return { identity, summary: `Found: ${identity.model}${simulated}`, notes: warnings };
}
