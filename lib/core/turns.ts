import { CanlinError } from "./errors";

/** Runs asynchronous jobs one at a time, in order, with a bound on how many may wait. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();
  private count = 0;

  /** `what` names the jobs in the QUEUE_FULL error: "commands for the adapter". */
  constructor(
    private readonly what: string,
    private readonly capacity: number,
  ) {}

  get pending(): number {
    return this.count;
  }

  run<T>(job: () => Promise<T>): Promise<T> {
    if (this.count >= this.capacity) {
      const message = `${this.capacity} ${this.what} are already waiting; send them more slowly`;
      return Promise.reject(new CanlinError("QUEUE_FULL", message));
    }
    this.count++;
    const result = this.last.then(job);
    const finish = (): void => void this.count--;
    this.last = result.then(finish, finish);
    return result;
  }
}
