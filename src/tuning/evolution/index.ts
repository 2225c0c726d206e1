export {
  concat,
  difference,
  forEach,
  identity,
  intersection,
  load,
  pipe,
  repeat,
  slice,
  store,
  symmetricDifference,
  union,
  untilChanged,
  when,
  withProbability,
} from "./combinators.js";
export { type Candidate, createContext, type EvolutionContext, type Operator } from "./operator.js";
export { paretoRank } from "./pareto.js";
export { last, random, top, tournament } from "./selectors.js";
export { average, mutate, uniformCrossover } from "./variation.js";
