// Simulated annealing of a contraction tree by rotations: ((A, B), C) becomes ((A, C), B) or
// ((B, C), A). Both are priced in one pass over the words that C shares with (A, B).
import { blend, FLOPS_ONLY, logAdd, penalty, sizeLimit, stepCost } from "./energy";
import {
  firstInner,
  FLOPS,
  LEFT,
  legBytes,
  LEGS,
  OCCUPIED,
  PARENT,
  RIGHT,
  root,
  SIZE,
  stride,
  weigh,
} from "./nodes";

import { allowance, nextRandom, randomState, setRandomState } from "./noise";
import { repeatsOf, repeatsOfPair, uniteVariables } from "./variables";

/** The energy of two steps. The inner writes `size`, and runs 2^`rarity` times less often. */
// @ts-expect-error: decorator
@inline
function energy(inner: i32, size: i32, outer: i32, outerSize: i32, rarity: i32, plain: bool): i32 {
  if (plain) return logAdd(inner - rarity, outer);
  const cost = logAdd(stepCost(inner, size) - rarity, stepCost(outer, outerSize));
  return cost + ((max(size - sizeLimit, 0) * penalty) >> 4);
}

/** Gives `node` the legs of `kept` joined with `joined`, given its new sibling and its parent. */
// @ts-expect-error: decorator
@inline
function rewriteLegs(
  node: usize,
  kept: usize,
  joined: usize,
  sibling: usize,
  parent: usize,
  sparse: bool,
  hyper: bool,
): void {
  if (sparse) {
    let occupied: u64 = 0;
    let words =
      load<u64>(kept, OCCUPIED) | load<u64>(joined, OCCUPIED) | load<u64>(node, OCCUPIED);
    for (; words != 0; words &= words - 1) {
      const word = ctz(words);
      const offset = (<usize>word) << 3;
      const a = load<u64>(kept + offset, LEGS);
      const c = load<u64>(joined + offset, LEGS);
      const legs = hyper
        ? (a | c) & (load<u64>(sibling + offset, LEGS) | load<u64>(parent + offset, LEGS))
        : a ^ c;
      store<u64>(node + offset, legs, LEGS);
      occupied |= (<u64>(legs != 0)) << word;
    }
    store<u64>(node, occupied, OCCUPIED);
    return;
  }
  for (let offset: usize = 0; offset < legBytes; offset += 16) {
    const a = v128.load(kept + offset, LEGS);
    const c = v128.load(joined + offset, LEGS);
    const legs = hyper
      ? v128.and(
          v128.or(a, c),
          v128.or(v128.load(sibling + offset, LEGS), v128.load(parent + offset, LEGS)),
        )
      : v128.xor(a, c);
    v128.store(node + offset, legs, LEGS);
  }
}

// The four flags are constants at each call, so every combination compiles to its own loop.
// @ts-expect-error: decorator
@inline
function sweepAs(count: i32, heat: i32, sparse: bool, hyper: bool, plain: bool, many: bool): void {
  let random = randomState;
  const step = stride;
  const last = root;
  const bytes = legBytes;
  for (let sweeps = count; sweeps > 0; sweeps--) {
    for (let node = firstInner; node < last; node += step) {
      const parent = load<usize>(node, PARENT);
      const a = load<usize>(node, LEFT);
      const b = load<usize>(node, RIGHT);
      const c = load<usize>(parent, LEFT) ^ load<usize>(parent, RIGHT) ^ node;

      // The weight of the indices that C shares with A and with B, and of those it would sum.
      let sharedA = 0;
      let sharedB = 0;
      let summedA = 0;
      let summedB = 0;
      let words = sparse ? load<u64>(node, OCCUPIED) & load<u64>(c, OCCUPIED) : 0;
      let offset: usize = 0;
      while (sparse ? words != 0 : offset < bytes) {
        if (sparse) offset = (<usize>ctz(words)) << 3;
        const inC = load<u64>(c + offset, LEGS);
        const withA = load<u64>(a + offset, LEGS) & inC;
        sharedA += weigh(withA, offset);
        if (hyper) {
          const withB = load<u64>(b + offset, LEGS) & inC;
          const closing = (withA ^ withB) & ~load<u64>(parent + offset, LEGS);
          sharedB += weigh(withB, offset);
          summedA += weigh(withA & closing, offset);
          summedB += weigh(withB & closing, offset);
        }
        if (sparse) words &= words - 1;
        else offset += 8;
      }

      const size = load<i32>(node, SIZE);
      const inner = load<i32>(node, FLOPS);
      const outer = load<i32>(parent, FLOPS);
      const sizeC = load<i32>(c, SIZE);
      if (!hyper) {
        sharedB = size + sizeC - outer - sharedA;
        summedA = sharedA;
        summedB = sharedB;
      }
      const allThree = inner - size + outer;
      const innerA = load<i32>(a, SIZE) + sizeC - sharedA;
      const innerB = load<i32>(b, SIZE) + sizeC - sharedB;
      const top = plain ? 0 : load<i32>(parent, SIZE);
      const repeats = many ? repeatsOf(parent) : 0;
      const rarity = many ? repeats - repeatsOf(node) : 0;
      const rarityA = many ? repeats - repeatsOfPair(a, c) : 0;
      const rarityB = many ? repeats - repeatsOfPair(b, c) : 0;

      random = nextRandom(random);
      const energyA =
        energy(innerA, innerA - summedA, allThree - summedA, top, rarityA, plain) -
        allowance(random, heat);
      const energyB =
        energy(innerB, innerB - summedB, allThree - summedB, top, rarityB, plain) -
        allowance(random << 13, heat);
      if (min(energyA, energyB) > energy(inner, size, outer, top, rarity, plain)) continue;

      const keepA = energyA < energyB;
      const kept = select<usize>(a, b, keepA);
      const lifted = a ^ b ^ kept;
      const flops = select<i32>(innerA, innerB, keepA);
      const summed = select<i32>(summedA, summedB, keepA);
      rewriteLegs(node, kept, c, lifted, parent, sparse, hyper);
      store<usize>(node, kept, LEFT);
      store<usize>(node, c, RIGHT);
      store<i32>(node, flops - summed, SIZE);
      store<i32>(node, flops, FLOPS);
      store<usize>(parent, node, LEFT);
      store<usize>(parent, lifted, RIGHT);
      store<i32>(parent, allThree - summed, FLOPS);
      store<usize>(c, node, PARENT);
      store<usize>(lifted, parent, PARENT);
      if (many) uniteVariables(node);
    }
  }
  setRandomState(random);
}

// @ts-expect-error: decorator
@inline
function sweepFor(count: i32, heat: i32, sparse: bool, hyper: bool, many: bool): void {
  if (blend == FLOPS_ONLY && penalty == 0) sweepAs(count, heat, sparse, hyper, true, many);
  else sweepAs(count, heat, sparse, hyper, false, many);
}

// @ts-expect-error: decorator
@inline
function sweepAny(count: i32, heat: i32, sparse: bool, hyper: bool, many: bool): void {
  if (sparse) {
    if (hyper) sweepFor(count, heat, true, true, many);
    else sweepFor(count, heat, true, false, many);
  } else if (hyper) sweepFor(count, heat, false, true, many);
  else sweepFor(count, heat, false, false, many);
}

/**
 * Offers every inner node a rotation, `count` times over. `heat` is 1/β in fixed point. A sparse
 * sweep visits only the occupied words, and a dense one does not keep track of them.
 */
export function sweep(count: i32, heat: i32, sparse: bool, hyper: bool): void {
  sweepAny(count, heat, sparse, hyper, false);
}

/** `sweep`, with each step paid once for every setting of the variable indices beneath it. */
export function sweepMany(count: i32, heat: i32, sparse: bool, hyper: bool): void {
  sweepAny(count, heat, sparse, hyper, true);
}
