// The annealing module's exports.
export { sweepEliminations } from "./eliminations";
export { setCostModel, setSizeLimit, totalCost, width } from "./energy";
export { allocate, bitWeights, recount, saveLinks, wordWeights } from "./nodes";
export { seed } from "./noise";
export { sweep, sweepMany } from "./rotations";
export { excess, survey, surveyTable } from "./slices";
export { allocateVariables, recountVariables, totalManyCost } from "./variables";
