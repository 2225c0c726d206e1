// The blocked, batched matrix product. Its loops are the batch, A's rows, B's columns and the sum.
//
// A block of B is gathered into panels one or two vectors wide. A is read a few rows at a time, one
// number into all lanes, so it needs no particular layout. The real and imaginary parts of a
// complex row count as two rows until a tile is stored.
import { blockCount, blockLength, blockPlace, endBlock, fillTable, firstBlock, inA, inB, inC, loopOf, PLACE, TABLE_BYTES } from "./loops";
import { combine, copyOne, elementBytes, holds, loadOne, mulAdd, No, put, putOne, Yes, zero } from "./vectors";

/** Offsets within a thread's scratch space. */
const BATCHES: usize = 0;
const ROWS: usize = TABLE_BYTES;
const COLUMNS: usize = 2 * TABLE_BYTES;
const TERMS: usize = 3 * TABLE_BYTES;
const TILE: usize = 4 * TABLE_BYTES;
const PACKED_A: usize = TILE + 128;
const PACKED_B: usize = PACKED_A + 8192;

/** From this many bytes of columns on, gathering A's rows once beats reading them in place. */
const PACK_A_FROM: usize = 192;

function packColumns<T, C>(scratch: usize, b: usize, columns: usize, terms: usize, panelBytes: usize): void {
  const element = elementBytes<T, C>();
  const lanes = 16 / element;
  const termsEnd = scratch + TERMS + terms * PLACE;
  let panel = scratch + PACKED_B;
  const last = scratch + COLUMNS + (columns - 1) * PLACE;
  for (let column = scratch + COLUMNS; column <= last; panel += terms * panelBytes) {
    for (let half: usize = 0; half < panelBytes; half += 16) {
      // Lanes past the last column repeat it, and are never stored.
      const b0 = b + inB(min(column, last));
      const b1 = b + inB(min(column + PLACE, last));
      const b2 = b + inB(min(column + 2 * PLACE, last));
      const b3 = b + inB(min(column + 3 * PLACE, last));
      const isDense = lanes == 1 || (b1 == b0 + element && (lanes == 2 || (b2 == b0 + 8 && b3 == b0 + 12)));
      let to = panel + half;
      if (isDense) {
        for (let term = scratch + TERMS; term < termsEnd; term += PLACE) {
          v128.store(to, v128.load(b0 + inB(term)));
          to += panelBytes;
        }
      } else {
        for (let term = scratch + TERMS; term < termsEnd; term += PLACE) {
          const offset = inB(term);
          copyOne<T, C>(to, b0 + offset);
          copyOne<T, C>(to + element, b1 + offset);
          if (lanes == 4) {
            copyOne<T, C>(to + 8, b2 + offset);
            copyOne<T, C>(to + 12, b3 + offset);
          }
          to += panelBytes;
        }
      }
      column += lanes * PLACE;
    }
  }
}

/** Stores a tile that lies at an edge of C, or whose columns are not adjacent there. */
function scatterTile<T, C>(tile: usize, c: usize, row: usize, rowsEnd: usize, column: usize, columnsEnd: usize, adds: bool): void {
  for (; row < rowsEnd; row += PLACE) {
    const to = c + inC(row);
    let from = tile;
    for (let at = column; at < columnsEnd; at += PLACE) {
      putOne<T, C>(to + inC(at), loadOne<T, C>(from), adds);
      from += elementBytes<T, C>();
    }
    tile += 32;
  }
}

/** Multiplies a block of A by the packed block of B. */
function multiplyBlock<T, C, Wide, PacksA>(scratch: usize, a: usize, c: usize, rows: usize, columns: usize, terms: usize, adds: bool): void {
  const element = elementBytes<T, C>();
  const panelBytes: usize = holds<Wide>() ? 32 : 16;
  const rowStep: usize = (holds<C>() ? 2 : 4) * PLACE;
  const columnStep = (panelBytes / element) * PLACE;
  const rowsEnd = scratch + ROWS + rows * PLACE;
  const columnsEnd = scratch + COLUMNS + columns * PLACE;
  for (let row = scratch + ROWS; row < rowsEnd; row += rowStep) {
    const last = rowsEnd - PLACE;
    const a0 = a + inA(row);
    const a1 = holds<C>() ? a0 + sizeof<T>() : a + inA(min(row + PLACE, last));
    const a2 = a + inA(min(row + rowStep / 2, last));
    const a3 = holds<C>() ? a2 + sizeof<T>() : a + inA(min(row + 3 * PLACE, last));
    if (holds<PacksA>()) {
      let to = scratch + PACKED_A;
      for (let term = scratch + TERMS, end = term + terms * PLACE; term < end; term += PLACE) {
        const offset = inA(term);
        store<T>(to, load<T>(a0 + offset));
        store<T>(to, load<T>(a1 + offset), sizeof<T>());
        store<T>(to, load<T>(a2 + offset), 2 * sizeof<T>());
        store<T>(to, load<T>(a3 + offset), 3 * sizeof<T>());
        to += 4 * sizeof<T>();
      }
    }
    let panel = scratch + PACKED_B;
    for (let column = scratch + COLUMNS; column < columnsEnd; column += columnStep) {
      let low0 = zero(), low1 = zero(), low2 = zero(), low3 = zero();
      let high0 = zero(), high1 = zero(), high2 = zero(), high3 = zero();
      let term = scratch + (holds<PacksA>() ? PACKED_A : TERMS);
      const panelEnd = panel + terms * panelBytes;
      do {
        const offset = holds<PacksA>() ? 0 : inA(term);
        const low = v128.load(panel);
        const high = holds<Wide>() ? v128.load(panel, 16) : low;
        let x = holds<PacksA>() ? v128.load_splat<T>(term) : v128.load_splat<T>(a0 + offset);
        low0 = mulAdd<T>(x, low, low0);
        if (holds<Wide>()) high0 = mulAdd<T>(x, high, high0);
        x = holds<PacksA>() ? v128.load_splat<T>(term, sizeof<T>()) : v128.load_splat<T>(a1 + offset);
        low1 = mulAdd<T>(x, low, low1);
        if (holds<Wide>()) high1 = mulAdd<T>(x, high, high1);
        x = holds<PacksA>() ? v128.load_splat<T>(term, 2 * sizeof<T>()) : v128.load_splat<T>(a2 + offset);
        low2 = mulAdd<T>(x, low, low2);
        if (holds<Wide>()) high2 = mulAdd<T>(x, high, high2);
        x = holds<PacksA>() ? v128.load_splat<T>(term, 3 * sizeof<T>()) : v128.load_splat<T>(a3 + offset);
        low3 = mulAdd<T>(x, low, low3);
        if (holds<Wide>()) high3 = mulAdd<T>(x, high, high3);
        term += holds<PacksA>() ? 4 * sizeof<T>() : PLACE;
        panel += panelBytes;
      } while (panel != panelEnd);

      if (holds<C>()) {
        low0 = combine<T, C>(low0, low1);
        low1 = combine<T, C>(low2, low3);
        high0 = combine<T, C>(high0, high1);
        high1 = combine<T, C>(high2, high3);
      }
      // Columns ascend in C, so the first and the last tell whether all are adjacent.
      const isWhole = row + rowStep <= rowsEnd && column + columnStep <= columnsEnd;
      if (isWhole && inC(column + columnStep - PLACE) - inC(column) == panelBytes - element) {
        const corner = c + inC(column);
        putRow<T, Wide>(corner + inC(row), low0, high0, adds);
        putRow<T, Wide>(corner + inC(row + PLACE), low1, high1, adds);
        if (!holds<C>()) {
          putRow<T, Wide>(corner + inC(row + 2 * PLACE), low2, high2, adds);
          putRow<T, Wide>(corner + inC(row + 3 * PLACE), low3, high3, adds);
        }
      } else {
        const tile = scratch + TILE;
        putRow<T, Wide>(tile, low0, high0, false);
        putRow<T, Wide>(tile + 32, low1, high1, false);
        if (!holds<C>()) {
          putRow<T, Wide>(tile + 64, low2, high2, false);
          putRow<T, Wide>(tile + 96, low3, high3, false);
        }
        scatterTile<T, C>(tile, c, row, min(row + rowStep, rowsEnd), column, min(column + columnStep, columnsEnd), adds);
      }
    }
  }
}

@inline function putRow<T, Wide>(at: usize, low: v128, high: v128, adds: bool): void {
  put<T>(at, low, adds);
  if (holds<Wide>()) put<T>(at + 16, high, adds);
}

/** One matrix of the batch. */
function multiplyMatrices<T, C>(op: usize, origin: v128, scratch: usize, part: u32, parts: u32): void {
  const rowLoop = loopOf(op, 1);
  const columnLoop = loopOf(op, 2);
  const termLoop = loopOf(op, 3);
  const rowsFrom = firstBlock(op, rowLoop, part, parts);
  const rowsTo = endBlock(op, rowLoop, part, parts);
  const columnsTo = endBlock(op, columnLoop, part, parts);
  for (let columnBlock = firstBlock(op, columnLoop, part, parts); columnBlock < columnsTo; columnBlock++) {
    const columns = blockLength(columnLoop, columnBlock);
    const width = columns * elementBytes<T, C>();
    const columnPlace = blockPlace(columnLoop, columnBlock, origin);
    for (let termBlock: usize = 0; termBlock < blockCount(termLoop); termBlock++) {
      const terms = blockLength(termLoop, termBlock);
      const termPlace = blockPlace(termLoop, termBlock, columnPlace);
      const adds = termBlock > 0;
      packColumns<T, C>(scratch, i32x4.extract_lane(termPlace, 1), columns, terms, width > 16 ? 32 : 16);
      for (let rowBlock = rowsFrom; rowBlock < rowsTo; rowBlock++) {
        const rows = blockLength(rowLoop, rowBlock);
        const place = blockPlace(rowLoop, rowBlock, termPlace);
        const a = i32x4.extract_lane(place, 0) as usize;
        const c = i32x4.extract_lane(place, 2) as usize;
        if (width >= PACK_A_FROM) multiplyBlock<T, C, Yes, Yes>(scratch, a, c, rows, columns, terms, adds);
        else if (width > 16) multiplyBlock<T, C, Yes, No>(scratch, a, c, rows, columns, terms, adds);
        else multiplyBlock<T, C, No, No>(scratch, a, c, rows, columns, terms, adds);
      }
    }
  }
}

export function gemm<T, C>(op: usize, origin: v128, scratch: usize, part: u32, parts: u32): void {
  for (let which: usize = 0; which < 4; which++) fillTable(loopOf(op, which), scratch + which * TABLE_BYTES);
  const loop = loopOf(op, 0);
  for (let block = firstBlock(op, loop, part, parts), end = endBlock(op, loop, part, parts); block < end; block++) {
    const place = blockPlace(loop, block, origin);
    const batchesEnd = scratch + BATCHES + blockLength(loop, block) * PLACE;
    for (let batch = scratch + BATCHES; batch < batchesEnd; batch += PLACE) {
      multiplyMatrices<T, C>(op, i32x4.add(place, v128.load(batch)), scratch, part, parts);
    }
  }
}
