/** The factor by which each rung is longer, and has fewer runs, than the one below. */
export const GROWTH = 3;

interface Entry<T> {
  readonly item: T;
  readonly score: number;
  promoted: boolean;
}

/**
 * Asynchronous successive halving (Li et al., 2020): whatever ranks in the best third of a rung
 * earns a run on the next, so each rung takes about the same total effort.
 */
export class Ladder<T> {
  /** Each sorted by score. */
  readonly #rungs: Entry<T>[][] = [];

  get height(): number {
    return this.#rungs.length;
  }

  add(rung: number, item: T, score: number): void {
    while (this.#rungs.length <= rung) this.#rungs.push([]);
    const entries = this.#rungs[rung];
    const worse = entries.findIndex((entry) => entry.score > score);
    entries.splice(worse < 0 ? entries.length : worse, 0, { item, score, promoted: false });
  }

  /** The highest item that has earned a longer run, with the rung of that run. */
  promote(): { item: T; rung: number } | undefined {
    for (let rung = this.#rungs.length - 1; rung >= 0; rung--) {
      const entries = this.#rungs[rung];
      const earned = Math.floor(entries.length / GROWTH);
      // Late arrivals keep displacing the promoted, so the count is what bounds the effort.
      if (entries.filter(({ promoted }) => promoted).length >= earned) continue;
      const entry = entries.find(({ promoted }) => !promoted) as Entry<T>;
      entry.promoted = true;
      return { item: entry.item, rung: rung + 1 };
    }
    return undefined;
  }
}
