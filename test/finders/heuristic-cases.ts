import fc from "fast-check";
import { recount } from "../../bench/recount.mjs";
import { Deadline } from "../../src/common/deadline.js";
import { type OptionSchema, parseOptions } from "../../src/common/options.js";
import { Random } from "../../src/common/random.js";
import type { Context, Finder } from "../../src/finders/finder.js";
import { labelNetwork, type Term } from "../../src/network/labelled.js";
import type { Network } from "../../src/network/network.js";
import { FLOPS_MODEL } from "../../src/objectives/cost-model.js";
import { type Steps, toPairs } from "../../src/tree/steps.js";

export interface Case {
  inputs: Term[];
  output: Term;
  sizes: Record<string, number>;
}

export const upTo = (count: number): number[] => Array.from({ length: count }, (_, i) => i);

export function uniformCase(inputs: Term[], output: Term, size: number): Case {
  const labels = inputs.flatMap((term) => [...term]);
  return { inputs, output, sizes: Object.fromEntries(labels.map((label) => [label, size])) };
}

export function equationCase(equation: string, size: number): Case {
  const [inputs, output] = equation.split("->");
  return uniformCase(inputs.split(","), output, size);
}

export function latticeCase(side: number): Case {
  const bonds = (site: number): string[] => [
    `h${site}`,
    `v${site}`,
    ...(site % side > 0 ? [`h${site - 1}`] : []),
    `v${site - side}`,
  ];
  return uniformCase(upTo(side * side).map(bonds), [], 2);
}

/** Networks with hyper-edges, repeated and lone indices, scalars and several parts. */
export function anyCase(smallestSize: number): fc.Arbitrary<Case> {
  return fc.integer({ min: 1, max: 20 }).chain((numLabels) =>
    fc
      .record({
        inputs: fc.array(fc.array(fc.nat(numLabels - 1), { maxLength: 5 }), {
          minLength: 1,
          maxLength: 60,
          size: "max",
        }),
        open: fc.uniqueArray(fc.nat(numLabels - 1), { maxLength: 3 }),
        sizes: fc.array(fc.integer({ min: smallestSize, max: 5 }), {
          minLength: numLabels,
          maxLength: numLabels,
        }),
      })
      .map(({ inputs, open, sizes }) => ({
        inputs,
        output: open.filter((label) => inputs.flat().includes(label)),
        sizes: Object.fromEntries(sizes.entries()),
      })),
  );
}

export function networkOf({ inputs, output, sizes }: Case): Network {
  return labelNetwork(inputs, output, sizes).network;
}

export function findSteps<S extends OptionSchema>(
  finder: Finder<S>,
  given: Case,
  options: object = {},
  context: Partial<Context> = {},
): Steps {
  return finder.find(networkOf(given), parseOptions(finder.options, options, "the test"), {
    random: new Random(1),
    deadline: Deadline.never,
    model: FLOPS_MODEL,
    ...context,
  });
}

/** Counted independently. Throws unless the steps are a full binary tree over the inputs. */
export function costsOf(given: Case, steps: Steps): Record<"flops" | "write" | "size", bigint> {
  return recount(given, { ssaPath: toPairs(steps) });
}
