/** The undirected edges of a graph. Edges are never removed. */
export interface EdgeSet {
  has(a: number, b: number): boolean;
  /** The edge must be new. */
  add(a: number, b: number): void;
}

/** A bit matrix for this many vertices takes 8 MiB. */
const MOST_MATRIX_VERTICES = 8192;

export function createEdgeSet(numVertices: number): EdgeSet {
  return numVertices <= MOST_MATRIX_VERTICES ? new EdgeMatrix(numVertices) : new EdgeTable();
}

class EdgeMatrix implements EdgeSet {
  readonly #rowWords: number;
  readonly #bits: Int32Array;

  constructor(numVertices: number) {
    this.#rowWords = (numVertices + 31) >> 5;
    this.#bits = new Int32Array(numVertices * this.#rowWords);
  }

  has(a: number, b: number): boolean {
    return (this.#bits[a * this.#rowWords + (b >> 5)] & (1 << b)) !== 0;
  }

  add(a: number, b: number): void {
    this.#bits[a * this.#rowWords + (b >> 5)] |= 1 << b;
    this.#bits[b * this.#rowWords + (a >> 5)] |= 1 << a;
  }
}

/** Open addressing over pairs (higher, lower). The higher end is never 0, so 0 marks a free slot. */
class EdgeTable implements EdgeSet {
  #pairs = new Int32Array(1 << 16);
  #size = 0;

  has(a: number, b: number): boolean {
    return this.#pairs[a > b ? this.#slotOf(a, b) : this.#slotOf(b, a)] !== 0;
  }

  add(a: number, b: number): void {
    if (4 * ++this.#size > this.#pairs.length) this.#grow();
    this.#store(Math.max(a, b), Math.min(a, b));
  }

  #slotOf(higher: number, lower: number): number {
    const pairs = this.#pairs;
    const mask = pairs.length - 2;
    const hash = Math.imul(Math.imul(higher, 0x9e3779b9) ^ lower, 0x85ebca6b);
    let slot = (hash ^ (hash >>> 15)) & mask;
    while (pairs[slot] !== 0 && (pairs[slot] !== higher || pairs[slot + 1] !== lower)) {
      slot = (slot + 2) & mask;
    }
    return slot;
  }

  #store(higher: number, lower: number): void {
    const slot = this.#slotOf(higher, lower);
    this.#pairs[slot] = higher;
    this.#pairs[slot + 1] = lower;
  }

  #grow(): void {
    const old = this.#pairs;
    this.#pairs = new Int32Array(2 * old.length);
    for (let slot = 0; slot < old.length; slot += 2) {
      if (old[slot] !== 0) this.#store(old[slot], old[slot + 1]);
    }
  }
}
