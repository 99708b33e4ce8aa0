const INTERVAL_MS = 300;
const AFTER_FAILURE_MS = 2000;

export interface Poller {
  /** Asks at once, because the question has changed. */
  readonly refresh: () => void;
  readonly dispose: () => void;
}

/**
 * Calls `ask` again and again, one call at a time, but only while `root` can be seen. It learns that from events, so a
 * monitor that is closed runs no timer. An answer to a question that has since changed is not shown.
 */
export function pollWhileVisible<T>(
  root: HTMLElement,
  ask: () => Promise<T>,
  show: (answer: T) => void,
  fail: (error: Error) => void,
): Poller {
  let onScreen = false;
  let asking = false;
  let outdated = false;
  let timer: ReturnType<typeof setTimeout> | undefined;

  async function poll(): Promise<void> {
    clearTimeout(timer);
    if (asking || !onScreen || document.hidden) return;
    asking = true;
    outdated = false;
    let delayMs = INTERVAL_MS;
    try {
      const answer = await ask();
      if (!outdated) show(answer);
    } catch (error) {
      delayMs = AFTER_FAILURE_MS;
      fail(error as Error);
    }
    asking = false;
    if (onScreen && !document.hidden) timer = setTimeout(wake, outdated ? 0 : delayMs);
  }

  const wake = (): void => void poll();
  // A sidebar is closed by hiding it, or by clipping it to nothing.
  const observer = new IntersectionObserver(
    (entries) => {
      const { width, height } = entries.at(-1)!.intersectionRect;
      onScreen = width > 0 && height > 0;
      wake();
    },
    { threshold: [0, 0.01] },
  );
  observer.observe(root);
  document.addEventListener("visibilitychange", wake);

  return {
    refresh() {
      outdated = true;
      wake();
    },
    dispose() {
      observer.disconnect();
      document.removeEventListener("visibilitychange", wake);
      onScreen = false;
      wake();
    },
  };
}
