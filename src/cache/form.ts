// A network without its labels. Keys on disk are hashes of this, so it must not change.
import { lengthAt, type Lists, transposeLists } from "../common/lists.js";
import type { LabelledNetwork } from "../network/labelled.js";

/** Two networks have equal words exactly if renaming indices and reordering axes makes them one. */
export interface Form {
  /** The number of tensors; then each index's size, openness, number of axes and holders. */
  readonly words: Uint32Array;
  /** The index ids, in the order that the words describe them. */
  readonly order: readonly number[];
}

function buildForm({ labels, network }: LabelledNetwork, axes: Lists): Form {
  const { numTensors, numIndices, sizes, isOutput } = network;
  const holders = transposeLists(axes, numIndices);
  const { start, items } = holders;
  function compare(a: number, b: number): number {
    const length = Math.min(lengthAt(holders, a), lengthAt(holders, b));
    for (let k = 0; k < length; k++) {
      const difference = items[start[a] + k] - items[start[b] + k];
      if (difference !== 0) return difference;
    }
    return (
      lengthAt(holders, a) - lengthAt(holders, b) ||
      sizes[a] - sizes[b] ||
      isOutput[a] - isOutput[b] ||
      // Interchangeable indices keep their partners where the labels are the same.
      (String(labels[a]) < String(labels[b]) ? -1 : 1)
    );
  }
  const order = labels.map((_, index) => index).sort(compare);
  const words = new Uint32Array(1 + 3 * numIndices + items.length);
  let filled = 0;
  words[filled++] = numTensors;
  for (const index of order) {
    words[filled++] = sizes[index] >>> 0;
    words[filled++] = 2 * Math.floor(sizes[index] / 2 ** 32) + isOutput[index];
    words[filled++] = lengthAt(holders, index);
    for (let k = start[index]; k < start[index + 1]; k++) words[filled++] = items[k];
  }
  return { words, order };
}

const forms = new WeakMap<LabelledNetwork, Form>();

/** The form of a network with its tensors as they stand. */
export function formOf(labelled: LabelledNetwork): Form {
  let form = forms.get(labelled);
  if (!form) forms.set(labelled, (form = buildForm(labelled, labelled.axes)));
  return form;
}

/** The form of the network whose tensor t is `tensors[t]` of this one. */
export function reorderedForm(labelled: LabelledNetwork, tensors: Int32Array): Form {
  const { axes } = labelled;
  const start = new Int32Array(axes.start.length);
  const items = new Int32Array(axes.items.length);
  let filled = 0;
  tensors.forEach((tensor, place) => {
    for (let k = axes.start[tensor]; k < axes.start[tensor + 1]; k++)
      items[filled++] = axes.items[k];
    start[place + 1] = filled;
  });
  return buildForm(labelled, { start, items });
}
