/**
 * A ring of three matrices between two sliced vectors: `count`² slices, each a product of matrices.
 * @param {any} einpath
 * @param {number} side
 * @param {number} count
 */
export function slicedRing(einpath, side, count, output = "") {
  const inputs = ["sa", "ab", "tb", "bc", "ca"];
  /** @type {Record<string, number>} */
  const sizes = { s: count, t: count, a: side, b: side, c: side };
  const ssaPath = [
    [0, 1],
    [2, 3],
    [5, 6],
    [4, 7],
  ];
  const whole = einpath.ContractionTree.fromPath(inputs, output, sizes, { ssaPath });
  const arrays = inputs.map(([row, column], operand) => ({
    data: Float64Array.from({ length: sizes[row] * sizes[column] }, (_, at) =>
      Math.sin(at * at + operand),
    ),
    shape: [sizes[row], sizes[column]],
  }));
  return { tree: whole.removeInd("s").removeInd("t"), arrays };
}
