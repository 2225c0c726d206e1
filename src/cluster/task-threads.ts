import { threads } from "#threads";
import type { Crew, Outcome } from "../parallel/crew.js";

const POLL_MS = 100;

/** A worker's threads for one job. Tasks run there, so that the event loop can renew their locks. */
export class TaskThreads {
  readonly #crew: Crew<unknown, unknown>;
  readonly #waiting: unknown[] = [];
  readonly #callers = new Map<unknown, (outcome: Outcome<unknown>) => void>();
  #isClosed = false;

  constructor(job: unknown, size: number) {
    this.#crew = threads.hireCrew("tasks", job, size) as Crew<unknown, unknown>;
  }

  /** Feeds the threads until `close`. Rejects once none is left. */
  async serve(onReady: () => void): Promise<void> {
    const crew = this.#crew;
    let isReady = false;
    while (!this.#isClosed) {
      for (const [task, outcome] of crew.collect()) {
        this.#callers.get(task)?.(outcome);
        this.#callers.delete(task);
      }
      if (crew.state === "failed") throw crew.failure;
      if (!isReady && crew.state === "ready") {
        isReady = true;
        onReady();
      }
      this.#feed();
      await crew.wait(POLL_MS);
    }
  }

  /** Never settles after `close`, so that a task which was cut short is not taken for done. */
  run(task: unknown): Promise<Outcome<unknown>> {
    return new Promise((resolve) => {
      this.#callers.set(task, resolve);
      this.#waiting.push(task);
      this.#feed();
    });
  }

  abort(): void {
    this.#crew.abort();
  }

  close(): void {
    this.#isClosed = true;
    this.#crew.close();
  }

  #feed(): void {
    while (this.#waiting.length > 0 && this.#crew.idle > 0)
      this.#crew.submit(this.#waiting.shift());
  }
}
