import { COMMUNICATION_ERROR, type EmergencyProducer } from "./emergency";

/** An error of communication that lasts for as long as any of its causes does. */
export class Fault {
  private readonly causes = new Set<unknown>();

  constructor(
    private readonly emergency: EmergencyProducer,
    private readonly code: number,
  ) {}

  begin(cause: unknown): void {
    this.causes.add(cause);
    this.emergency.raise({ code: this.code, errorRegister: COMMUNICATION_ERROR });
  }

  end(cause: unknown): void {
    if (this.causes.delete(cause) && this.causes.size === 0) this.emergency.clear(this.code);
  }

  /** For when the service ends. */
  readonly forget = (): void => {
    if (this.causes.size > 0) this.emergency.forget(this.code);
  };
}
