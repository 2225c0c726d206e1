import { listAt, transposeLists } from "../../common/lists.js";
import type { Label } from "../../network/labelled.js";
import { formatEquation } from "../../network/symbols.js";
import { type Minimize, type Objective, resolveObjective } from "../../objectives/objective.js";
import { deriveTree, TreeBase, treeState } from "./base.js";

/** A network seen as a graph. */
export interface Hypergraph {
  /** The distinct labels of each input. */
  readonly nodes: Label[][];
  /** The inputs that hold each label, ascending. */
  readonly edges: Map<Label, number[]>;
}

/** The members of a tree that describe its network. */
export abstract class TreeWithNetwork extends TreeBase {
  #sizes?: ReadonlyMap<Label, number>;

  /** The labels of each input, as they were given. */
  get inputs(): readonly (readonly Label[])[] {
    return treeState(this).labelled.inputs;
  }

  /** The labels of the result, as they were given. */
  get output(): readonly Label[] {
    return treeState(this).labelled.output;
  }

  /** The size of each label that an input holds. */
  get sizes(): ReadonlyMap<Label, number> {
    const { labels, network } = treeState(this).labelled;
    return (this.#sizes ??= new Map(labels.map((label, index) => [label, network.sizes[index]])));
  }

  /** What this tree is meant to minimize. */
  get objective(): Objective {
    return treeState(this).objective;
  }

  /** The same tree with another objective. */
  withObjective(minimize: Minimize<this>): this {
    return deriveTree(this, { objective: resolveObjective(minimize) });
  }

  /** The einsum equation. Unless every label is one character, all are renamed a, b, c, … */
  getEq(): string {
    return formatEquation(this.inputs, this.output);
  }

  /** The shape of each input. */
  getShapes(): number[][] {
    const { inputs, axes, network } = treeState(this).labelled;
    return inputs.map((_, input) => Array.from(listAt(axes, input), (id) => network.sizes[id]));
  }

  /** The labels of each input in one slice. */
  getInputsSliced(): Label[][] {
    return this.inputs.map(this.#unslicedLabels());
  }

  /** The labels of the result of one slice. */
  getOutputSliced(): Label[] {
    return this.#unslicedLabels()(this.output);
  }

  /** The einsum equation of one slice, spelled by the rule of `getEq`. */
  getEqSliced(): string {
    return formatEquation(this.getInputsSliced(), this.getOutputSliced());
  }

  /** The shape of each input in one slice. */
  getShapesSliced(): number[][] {
    const { axes, network } = treeState(this).labelled;
    const removed = this.#removedIds();
    return this.inputs.map((_, input) =>
      [...listAt(axes, input)].filter((id) => !removed.has(id)).map((id) => network.sizes[id]),
    );
  }

  /** The network before any step, with inputs as nodes and labels as edges. */
  getHypergraph(): Hypergraph {
    const { inputs, axes, labels } = treeState(this).labelled;
    const holders = transposeLists(axes, labels.length);
    return {
      nodes: inputs.map((_, input) => Array.from(new Set(listAt(axes, input)), (id) => labels[id])),
      edges: new Map(labels.map((label, id) => [label, [...new Set(listAt(holders, id))]])),
    };
  }

  #removedIds(): Set<number | undefined> {
    return new Set(treeState(this).removed.map(({ index }) => index));
  }

  #unslicedLabels(): (term: readonly Label[]) => Label[] {
    const { ids } = treeState(this).labelled;
    const removed = this.#removedIds();
    return (term) => term.filter((label) => !removed.has(ids.get(String(label))));
  }
}
