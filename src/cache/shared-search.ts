/** Work that several callers wait for. It is aborted only once every one of them has aborted. */
export class SharedSearch<Result> {
  readonly #controller = new AbortController();
  readonly #result: Promise<Result>;
  #waiting = 0;

  constructor(run: (signal: AbortSignal) => Promise<Result>) {
    this.#result = run(this.#controller.signal);
  }

  /** Whether it is too late to join. */
  get isAborted(): boolean {
    return this.#controller.signal.aborted;
  }

  /** The result; or undefined, as soon as `signal` aborts while others still wait. */
  async join(signal: AbortSignal | undefined): Promise<Result | undefined> {
    this.#waiting++;
    let leave = (): void => undefined;
    const left = new Promise<undefined>((resolve) => {
      leave = () => {
        if (--this.#waiting === 0) this.#controller.abort();
        else resolve(undefined);
      };
    });
    // A progress callback can abort before the first caller has joined.
    if (signal?.aborted) leave();
    else signal?.addEventListener("abort", leave);
    try {
      return await Promise.race([this.#result, left]);
    } finally {
      signal?.removeEventListener("abort", leave);
    }
  }
}
