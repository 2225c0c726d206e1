// Triangular and symmetric matrices are packed by rows, so a factor grows without moving.

/** Keeps a factor finite when rounding makes its matrix singular. */
const SMALLEST_PIVOT = 1e-12;

/** Where a row starts; also the length of a matrix with that many rows. */
export function rowStart(row: number): number {
  return (row * (row + 1)) / 2;
}

/** Two sums, so that an addition need not wait for the one before. */
function dot(a: Float64Array, i: number, b: Float64Array, j: number, length: number): number {
  let even = length % 2 === 1 ? a[i + length - 1] * b[j + length - 1] : 0;
  let odd = 0;
  for (let k = 1; k < length; k += 2) {
    even += a[i + k - 1] * b[j + k - 1];
    odd += a[i + k] * b[j + k];
  }
  return even + odd;
}

/** Replaces the `size` numbers of `vector` from `offset` with L⁻¹ times them. Returns their squared length. */
export function solveLower(
  factor: Float64Array,
  size: number,
  vector: Float64Array,
  offset = 0,
): number {
  let squares = 0;
  for (let row = 0, at = 0; row < size; row++) {
    const sum = (vector[offset + row] - dot(factor, at, vector, offset, row)) / factor[at + row];
    at += row + 1;
    vector[offset + row] = sum;
    squares += sum * sum;
  }
  return squares;
}

/** Replaces the first `size` numbers of `vector` with L⁻ᵀ times them. */
export function solveUpper(factor: Float64Array, size: number, vector: Float64Array): void {
  for (let row = size - 1; row >= 0; row--) {
    const start = rowStart(row);
    const solved = (vector[row] /= factor[start + row]);
    for (let column = 0; column < row; column++) vector[column] -= factor[start + column] * solved;
  }
}

/** Turns one row of a symmetric matrix into that of its Cholesky factor, whose earlier rows are done. */
export function factorRow(factor: Float64Array, row: number): void {
  const start = rowStart(row);
  const pivot = factor[start + row] - solveLower(factor, row, factor, start);
  factor[start + row] = Math.sqrt(Math.max(pivot, SMALLEST_PIVOT));
}

/** The inverse of the matrix that has this Cholesky factor. */
export function inverseFrom(factor: Float64Array, size: number): Float64Array {
  // Row i of `columns` is column i of L⁻¹, which is zero before i.
  const columns = new Float64Array(size * size);
  const inverse = new Float64Array(rowStart(size));
  for (let i = 0, at = 0; i < size; i++) {
    const own = i * size;
    for (let row = i; row < size; row++) {
      const start = rowStart(row);
      const sum = row === i ? 1 : -dot(factor, start + i, columns, own + i, row - i);
      columns[own + row] = sum / factor[start + row];
    }
    for (let j = 0; j <= i; j++)
      inverse[at++] = dot(columns, own + i, columns, j * size + i, size - i);
  }
  return inverse;
}
