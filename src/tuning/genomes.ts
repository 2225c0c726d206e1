import { callback, parseOptions } from "../common/options.js";
import { Registry } from "../common/registry.js";
import { quote } from "../common/text.js";
import type { Json } from "./space.js";

/** A user's own kind of decision. `uniform` is seeded, and gives numbers between 0 and 1. */
export interface Genome<Genes extends Json = Json, Value = unknown> {
  random(uniform: () => number): Genes;
  /** Returns changed genes, and leaves the given ones as they are. */
  mutate(genes: Genes, uniform: () => number): Genes;
  /** The value that a sample holds; without it, the genes. */
  decode?(genes: Genes): Value;
  /** The inverse of `decode`. Only `encode(space, value)` needs it. */
  encode?(value: Value): Genes;
}

export const genomes = new Registry<Genome>("genome");

/** Gives a genome the name by which `custom(name)` refers to it. */
export function registerGenome<Genes extends Json, Value = Genes>(
  name: string,
  genome: Genome<Genes, Value>,
): void {
  const { random, mutate } = Object(genome) as Record<string, unknown>;
  parseOptions(
    { random: callback(), mutate: callback() },
    { random, mutate },
    `genome ${quote(name)}`,
  );
  genomes.set(name, genome);
}
