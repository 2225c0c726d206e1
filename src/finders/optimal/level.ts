const FIRST_CAPACITY = 16;
const NUM_BUCKETS = 256;

/** The fields of an entry in `Level.figures`. */
export const COST = 0;
export const LOG_SIZE = 1;
/** The cost, plus the least that consuming the result can cost. From 0 to 1. */
export const COMMITTED = 2;
export const NUM_FIGURES = 3;

/** The fields of an entry in `Level.operands`. The larger operand has the remaining tensors. */
export const SMALLER_COUNT = 0;
export const SMALLER_ENTRY = 1;
export const LARGER_ENTRY = 2;
export const NUM_OPERAND_FIELDS = 3;

function bucketOf(committed: number): number {
  return Math.min(NUM_BUCKETS - 1, Math.floor(committed * NUM_BUCKETS));
}

/** The best subtree found for each set of a given number of tensors, in flat arrays. */
export class Level {
  /** For each entry, its mask of tensors and then its mask of legs. */
  masks: Int32Array;
  figures: Float64Array;
  operands: Int32Array;
  count = 0;
  readonly #tensorWords: number;
  readonly #stride: number;
  #capacity = FIRST_CAPACITY;
  /** Open addressing: entry + 1, or 0 where free. */
  #slots = new Int32Array(2 * FIRST_CAPACITY);
  #bucketEnds = new Int32Array(0);

  constructor(tensorWords: number, legWords: number) {
    this.#tensorWords = tensorWords;
    this.#stride = tensorWords + legWords;
    this.masks = new Int32Array(FIRST_CAPACITY * this.#stride);
    this.figures = new Float64Array(FIRST_CAPACITY * NUM_FIGURES);
    this.operands = new Int32Array(FIRST_CAPACITY * NUM_OPERAND_FIELDS);
  }

  /** The bytes that one entry takes, its share of the hash table included. */
  static entryBytes(maskWords: number): number {
    return 4 * (maskWords + NUM_OPERAND_FIELDS + 2) + 8 * NUM_FIGURES;
  }

  /** The entry for the tensors in `masks`. A new one has those masks and an infinite cost. */
  entryFor(masks: Int32Array): number {
    if (this.count === this.#capacity) this.#grow();
    const slot = this.#slotFor(masks, 0);
    if (this.#slots[slot] !== 0) return this.#slots[slot] - 1;
    const entry = this.count++;
    this.#slots[slot] = entry + 1;
    const stride = this.#stride;
    for (let word = 0; word < stride; word++) this.masks[entry * stride + word] = masks[word];
    this.figures[entry * NUM_FIGURES + COST] = Infinity;
    return entry;
  }

  /** Ends the adding of entries, and renumbers them in rough order of committed cost. */
  seal(): void {
    const { count, masks, figures, operands } = this;
    const stride = this.#stride;
    const next = new Int32Array(NUM_BUCKETS + 1);
    for (let entry = 0; entry < count; entry++) {
      next[bucketOf(figures[entry * NUM_FIGURES + COMMITTED]) + 1]++;
    }
    for (let bucket = 0; bucket < NUM_BUCKETS; bucket++) next[bucket + 1] += next[bucket];
    this.masks = new Int32Array(count * stride);
    this.figures = new Float64Array(count * NUM_FIGURES);
    this.operands = new Int32Array(count * NUM_OPERAND_FIELDS);
    for (let entry = 0; entry < count; entry++) {
      const place = next[bucketOf(figures[entry * NUM_FIGURES + COMMITTED])]++;
      for (let k = 0; k < stride; k++) this.masks[place * stride + k] = masks[entry * stride + k];
      for (let k = 0; k < NUM_FIGURES; k++) {
        this.figures[place * NUM_FIGURES + k] = figures[entry * NUM_FIGURES + k];
      }
      for (let k = 0; k < NUM_OPERAND_FIELDS; k++) {
        this.operands[place * NUM_OPERAND_FIELDS + k] = operands[entry * NUM_OPERAND_FIELDS + k];
      }
    }
    this.#bucketEnds = next;
    this.#slots = new Int32Array(0);
  }

  /** Once sealed, the entries from this one on are all committed to more than `budget`. */
  endWithin(budget: number): number {
    return this.#bucketEnds[bucketOf(budget)];
  }

  #slotFor(masks: Int32Array, offset: number): number {
    const words = this.#tensorWords;
    const slots = this.#slots;
    let hash = 0;
    for (let word = 0; word < words; word++) {
      hash = Math.imul(hash ^ (hash >>> 15) ^ masks[offset + word], 0x9e3779b1);
    }
    const last = slots.length - 1;
    for (let slot = hash >>> Math.clz32(last); ; slot = (slot + 1) & last) {
      if (slots[slot] === 0) return slot;
      const start = (slots[slot] - 1) * this.#stride;
      let word = 0;
      while (word < words && this.masks[start + word] === masks[offset + word]) word++;
      if (word === words) return slot;
    }
  }

  #grow(): void {
    const { masks, figures, operands } = this;
    this.#capacity *= 2;
    this.masks = new Int32Array(2 * masks.length);
    this.figures = new Float64Array(2 * figures.length);
    this.operands = new Int32Array(2 * operands.length);
    this.masks.set(masks);
    this.figures.set(figures);
    this.operands.set(operands);
    this.#slots = new Int32Array(2 * this.#capacity);
    for (let entry = 0; entry < this.count; entry++) {
      this.#slots[this.#slotFor(masks, entry * this.#stride)] = entry + 1;
    }
  }
}
