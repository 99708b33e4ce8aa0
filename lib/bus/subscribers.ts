import { type Unsubscribe, reportListenerFault } from "../core/emitter";
import { type CanFrame, idKey } from "../core/frame";
import type { IdFilter } from "../core/id-filter";

/** `own` is set on a frame that was sent through this channel. */
export type FrameListener = (frame: CanFrame, own: boolean) => void;

interface Subscriber {
  readonly filter: IdFilter;
  readonly listener: FrameListener;
  active: boolean;
}

const MAX_REMEMBERED_IDS = 8192;

/** Routes frames by id. Who wants an id is worked out once, so a frame costs nothing for the others. */
export class Subscribers {
  private all: readonly Subscriber[] = [];
  private readonly byId = new Map<number, readonly Subscriber[]>();

  get count(): number {
    return this.all.length;
  }

  add(filter: IdFilter, listener: FrameListener): Unsubscribe {
    const subscriber = { filter, listener, active: true };
    this.replace([...this.all, subscriber]);
    return () => {
      subscriber.active = false;
      this.replace(this.all.filter((other) => other !== subscriber));
    };
  }

  want(frame: CanFrame): boolean {
    return this.of(frame).length > 0;
  }

  deliver(frame: CanFrame, own: boolean): void {
    for (const subscriber of this.of(frame)) {
      try {
        if (subscriber.active) subscriber.listener(frame, own);
      } catch (error) {
        reportListenerFault(error);
      }
    }
  }

  private of({ id, extended }: CanFrame): readonly Subscriber[] {
    const key = idKey(id, extended);
    return this.byId.get(key) ?? this.remember(key, id, extended);
  }

  private remember(key: number, id: number, extended: boolean): readonly Subscriber[] {
    if (this.byId.size >= MAX_REMEMBERED_IDS) this.byId.clear();
    const wanted = this.all.filter(({ filter }) => filter(id, extended));
    this.byId.set(key, wanted);
    return wanted;
  }

  private replace(all: readonly Subscriber[]): void {
    this.all = all;
    this.byId.clear();
  }
}
