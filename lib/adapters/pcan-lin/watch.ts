import { CanlinError } from "../../core/errors";
import type { Module } from "./module";
import { ACTIVATION_ENABLED, REGISTERS as R, type Register } from "./registers";

const IN_TURN = [
  R.linForward,
  R.canBtr,
  R.masterStatus,
  R.canActive,
  R.linActive,
  R.termination,
  "slave mask",
] as const;

/**
 * Finds a module that restarted unnoticed. No one setting shows that, since any of them may also be the stored one, so
 * each check reads a forward mask and one more. It runs beside other requests: the module answers in order, so what was
 * known when a read was sent is what that read must give.
 */
export class Watch {
  private turn = 0;

  constructor(private readonly module: Module) {}

  async check(): Promise<void> {
    await this.compare(this.module.known.has(R.canForward) ? R.canForward : R.linForward);
    const next = IN_TURN[this.turn++ % IN_TURN.length]!;
    await (next === "slave mask" ? this.compareSlaveMask() : this.compare(next));
  }

  private async compare(register: Register): Promise<void> {
    const expected = this.module.known.get(register);
    const actual = await this.module.get(register);
    if (expected !== undefined && actual !== expected) throw lost(register.what);
  }

  private async compareSlaveMask(): Promise<void> {
    const { known, published } = this.module;
    // With slave activation on, CAN frames change the mask.
    if ((known.get(R.slaveActivation) ?? 0) & ACTIVATION_ENABLED) return;
    const expected = [...published.known];
    const actual = await published.readAll();
    if (actual.some((bit, id) => expected[id] === !bit)) throw lost("slave mask");
  }
}

function lost(what: string): CanlinError {
  return new CanlinError("NOT_CONNECTED", `The PCAN-LIN has lost its ${what}; it has probably restarted`);
}
