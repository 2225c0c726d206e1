/** The generator and options behind each file of fixtures/networks/. */
export const RECIPES = {
  chain_40: ["matrixChainNetwork", { numTensors: 40, minSize: 2, maxSize: 200 }],
  circuit_4x4_d8_open: ["circuitNetwork", { shape: [4, 4], depth: 8, numOutputs: 6 }],
  circuit_6x6_d16: ["circuitNetwork", { shape: [6, 6], depth: 16 }],
  hypergraph_80: [
    "randomHypergraphNetwork",
    { numTensors: 80, numIndices: 90, numOutputs: 3, maxSize: 4 },
  ],
  lattice_12x12: ["latticeNetwork", { shape: [12, 12], minSize: 4 }],
  lattice_5x5x5: ["latticeNetwork", { shape: [5, 5, 5], maxSize: 3 }],
  regular_10: ["randomRegularNetwork", { numTensors: 10, maxSize: 8 }],
  regular_150: ["randomRegularNetwork", { numTensors: 150 }],
};

/**
 * A fixture in cotengra's layout.
 * @param {Record<string, Function>} generators
 * @param {keyof typeof RECIPES} name
 */
export function makeFixture(generators, name) {
  const [generator, options] = RECIPES[name];
  const { inputs, output, sizes } = generators[generator]({ ...options, seed: 1 });
  return { inputs, output, size_dict: sizes };
}
