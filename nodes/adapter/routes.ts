/** What the adapter dialog and the runtime say to each other. */
import type { Identity } from "../../lib/bus/driver";

export const PATHS_ROUTE = "canlin/adapter/paths";
export const TEST_ROUTE = "canlin/adapter/test";

/** What Node-RED's editor holds in place of a password that is stored. */
export const STORED_PASSWORD = "__PWRD__";

export interface TestResult {
  /** Absent if the link is open but the adapter says nothing, as some never do. */
  readonly identity?: Identity;
  readonly summary: string;
  readonly notes: readonly string[];
}
