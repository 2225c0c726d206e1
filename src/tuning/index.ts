export type { Random } from "../common/random.js";
export { decode, encode, type Decision } from "./decisions.js";
export { registerGenome, type Genome } from "./genomes.js";
export { BaseSampler, RandomSampler } from "./sampler.js";
export type { Proposal, Sampler, SamplerEvent, SamplerSetup, Score } from "./sampler.js";
export { boolean, branch, custom, float, integer, manyOf, oneOf } from "./space.js";
export type {
  Branches,
  Custom,
  Dimension,
  ManyOf,
  OneOf,
  Range,
  SampleOf,
  SearchSpace,
  Space,
} from "./space.js";
export { type EvolutionOptions, EvolutionSampler } from "./evolution/evolution-sampler.js";
export type { Decisions } from "./evolution/variation.js";
/** Operators on lists of candidates, from which evolutionary searches are composed. */
export * as evolution from "./evolution/index.js";
export { Study, type StudyOptions } from "./study.js";
export type { StudyState } from "./study-state.js";
export type { Measurement, StudyTrial } from "./trial.js";
export { BayesianSampler, type BayesianOptions } from "./bayesian.js";
export { CmaesSampler, type CmaesOptions } from "./cmaes.js";
export { iterate, type IterateOptions } from "./iterate.js";
export { QuasiRandomSampler } from "./quasi-random.js";
export { SweepSampler, type SweepOptions } from "./sweep.js";
