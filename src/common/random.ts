import seedrandom from "seedrandom/seedrandom.js";

const TWO_TO_32 = 2 ** 32;

/** A 32-bit seed from a user's seed, or from chance when there is none. */
export function rootSeed(seed: number | string | undefined): number {
  if (seed === undefined) return Math.floor(Math.random() * TWO_TO_32);
  return seedrandom(String(seed)).int32() >>> 0;
}

/** An independent 32-bit seed for the `stream`-th use of `seed`. */
export function deriveSeed(seed: number, stream: number): number {
  let mixed = (seed + Math.imul(stream + 1, 0x9e3779b9)) | 0;
  mixed = Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return (mixed ^ (mixed >>> 16)) >>> 0;
}

/** A small, fast generator for inner loops (Doty-Humphrey's SFC32). */
export class Random {
  readonly #state = new Int32Array(4);

  constructor(seed: number) {
    for (let word = 0; word < 4; word++) this.#state[word] = deriveSeed(seed, word);
  }

  /** Uniform over 32-bit unsigned integers; also the way to draw a further seed. */
  uint32(): number {
    const state = this.#state;
    const result = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + result;
    return result >>> 0;
  }

  /** Uniform over the open interval (0, 1), so that its logarithm is finite. */
  uniform(): number {
    return (this.uint32() + 0.5) / TWO_TO_32;
  }

  /** Uniform over 0 to `count` − 1. */
  below(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  /** Noise that turns "take the largest" into Boltzmann sampling. */
  gumbel(): number {
    return -Math.log(-Math.log(this.uniform()));
  }

  /** One of the items, each as likely. */
  pick<T>(items: ArrayLike<T>): T {
    return items[this.below(items.length)];
  }

  /** Shuffles in place, and returns `items`. */
  shuffle<T extends { length: number; [position: number]: unknown }>(items: T): T {
    for (let last = items.length - 1; last > 0; last--) {
      const other = this.below(last + 1);
      const item = items[last];
      items[last] = items[other];
      items[other] = item;
    }
    return items;
  }
}
