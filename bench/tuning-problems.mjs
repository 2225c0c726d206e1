// Functions to minimise, with their spaces as JSON so that every tool searches the same ones.

/** @type {(min: number, max: number, log?: boolean) => object} */
const float = (min, max, log = false) => ({ type: "float", min, max, log });
/** @type {(min: number, max: number, log?: boolean) => object} */
const integer = (min, max, log = false) => ({ type: "integer", min, max, log });

/** @param {Record<string, number>} sample */
function branin({ x, y }) {
  const valley = y - (5.1 * x * x) / (4 * Math.PI ** 2) + (5 * x) / Math.PI - 6;
  return valley ** 2 + 10 * (1 - 1 / (8 * Math.PI)) * Math.cos(x) + 10;
}

const HARTMANN_WELLS = [
  { depth: 1, widths: [10, 3, 17, 3.5, 1.7, 8], centre: [1312, 1696, 5569, 124, 8283, 5886] },
  { depth: 1.2, widths: [0.05, 10, 17, 0.1, 8, 14], centre: [2329, 4135, 8307, 3736, 1004, 9991] },
  { depth: 3, widths: [3, 3.5, 1.7, 10, 17, 8], centre: [2348, 1451, 3522, 2883, 3047, 6650] },
  { depth: 3.2, widths: [17, 8, 0.05, 10, 0.1, 14], centre: [4047, 8828, 8732, 5743, 1091, 381] },
];

/** @param {Record<string, number>} sample */
function hartmann(sample) {
  return HARTMANN_WELLS.reduce((sum, { depth, widths, centre }) => {
    const distance = widths.reduce(
      (total, width, i) => total + width * (sample[`x${i}`] - centre[i] / 1e4) ** 2,
      0,
    );
    return sum - depth * Math.exp(-distance);
  }, 0);
}

/** @type {Record<string, (params: any) => number>} */
const MODEL_LOSSES = {
  linear: ({ penalty }) => 1 + 0.1 * (Math.log10(penalty) + 3) ** 2,
  forest: ({ depth, share }) => 0.5 + 0.02 * (depth - 9) ** 2 + 2 * (share - 0.3) ** 2,
  network: ({ width, dropout, activation }) =>
    0.1 * Math.log2(width / 128) ** 2 +
    4 * (dropout - 0.2) ** 2 +
    (activation === "gelu" ? 0 : 0.3),
};

/** @param {any} sample */
function mixed({ model, rate, momentum, normalize }) {
  const schedule = 0.3 * (Math.log10(rate) + 2 + momentum) ** 2 + 2 * (momentum - 0.8) ** 2;
  return MODEL_LOSSES[model.name](model.params) + schedule + (normalize ? 0 : 0.4);
}

/** @type {{ name: string, space: object, score: (sample: any) => number, minimum: number }[]} */
export const TUNING_PROBLEMS = [
  {
    name: "Branin",
    space: { x: float(-5, 10), y: float(0, 15) },
    score: branin,
    minimum: 5 / (4 * Math.PI),
  },
  {
    name: "Hartmann-6",
    space: Object.fromEntries([0, 1, 2, 3, 4, 5].map((i) => [`x${i}`, float(0, 1)])),
    score: hartmann,
    minimum: -3.322368,
  },
  {
    name: "Conditional mixed",
    space: {
      model: {
        type: "branch",
        branches: {
          linear: { penalty: float(1e-6, 1, true) },
          forest: { depth: integer(1, 12), share: float(0, 1) },
          network: {
            width: integer(4, 512, true),
            dropout: float(0, 0.8),
            activation: { type: "oneOf", options: ["relu", "tanh", "gelu"] },
          },
        },
      },
      rate: float(1e-5, 1, true),
      momentum: float(0, 1),
      normalize: { type: "boolean" },
    },
    score: mixed,
    minimum: 0,
  },
];
