// The views that put a tree's leaves in a row: ring, flat and circuit.
import { cluster, hierarchy, type HierarchyPointNode } from "d3-hierarchy";
import { pointRadial } from "d3-shape";
import { bondKeys, bondStroke } from "./bonds.js";
import { MARGIN, WIDTH } from "./frame.js";
import { CENTRED, FAINT, FLUSH_RIGHT, MUTED, pathThrough, type Point, text } from "./marks.js";
import { type Content, element, rounded } from "./markup.js";
import type { Part } from "./outline.js";
import type { Scene, View } from "./scene.js";

type Placed = HierarchyPointNode<Part>;

/** Leaves that are closer than this go without labels. */
const LABEL_PITCH = 8.5;
const LEAF_LABEL = { "font-size": 9, fill: MUTED, dy: 3 };

/** Children before parents, with x across the leaves, and y from 0 at the root to `depth`. */
function dendrogram({ outline }: Scene, breadth: number, depth: number): Placed[] {
  const layout = cluster<Part>()
    .size([breadth, depth])
    .separation(() => 1);
  return layout(hierarchy(outline.root)).descendants().reverse();
}

/** A label that starts at a point and runs in a direction, never upside down. */
function spoke(label: string, [x, y]: Point, degrees: number): Content {
  const isFlipped = degrees >= 90;
  const transform = `translate(${rounded(x)},${rounded(y)})rotate(${rounded(degrees - (isFlipped ? 180 : 0))})`;
  return element("text", { transform, ...LEAF_LABEL, ...(isFlipped && FLUSH_RIGHT) }, label);
}

export const RING: View = {
  name: "plotRing",
  maxLeaves: 150,
  draw(scene) {
    const { length } = scene.outline.leaves;
    const radius = Math.min(300, 120 + 4 * length);
    const middle = radius + 45;
    const at = (angle: number, distance: number): Point => {
      const [x, y] = pointRadial(angle, distance);
      return [WIDTH / 2 + x, middle + y];
    };
    const nodes = dendrogram(scene, 2 * Math.PI, radius);
    const branches = nodes.map(({ data, x, y, parent }) => {
      if (!parent) return false;
      const [r, end] = [rounded(parent.y), at(parent.x, parent.y).map(rounded).join(",")];
      const arc = `A${r},${r} 0 0 ${Number(parent.x > x)} ${end}`;
      return scene.branch(data, pathThrough([at(x, y), at(x, parent.y)]) + arc);
    });
    const hasRoom = (2 * Math.PI * radius) / length >= LABEL_PITCH;
    const marks = nodes.map(({ data, x, y, children }) => [
      scene.mark(data, at(x, y)),
      hasRoom && !children && spoke(scene.label(data), at(x, y + 9), (x * 180) / Math.PI - 90),
    ]);
    return {
      title: "Contraction tree, as a ring",
      body: [branches, marks],
      height: 2 * middle,
      notes: ["Inputs stand on the rim, and the result is at the centre."],
    };
  },
};

export const FLAT: View = {
  name: "plotFlat",
  maxLeaves: 90,
  draw(scene) {
    const [breadth, top, floor, arcTop, arcDepth] = [WIDTH - 2 * MARGIN, 12, 380, 422, 90];
    const { length } = scene.outline.leaves;
    const nodes = dendrogram(scene, breadth, floor - top);
    const at = (x: number, y: number): Point => [MARGIN + x, top + y];
    const branches = nodes.map(
      ({ data, x, y, parent }) =>
        parent !== null && scene.branch(data, [at(x, y), at(x, parent.y), at(parent.x, parent.y)]),
    );
    const hasRoom = breadth / length >= LABEL_PITCH;
    const marks = nodes.map(({ data, x, y, children }) => [
      scene.mark(data, at(x, y)),
      hasRoom && !children && spoke(scene.label(data), at(x, y + 9), 90),
    ]);
    const graph = scene.graph();
    const arcs = graph.bonds.toReversed().map((bond) => {
      const xs = bond.groups.map((leaf) => rounded(MARGIN + ((leaf + 0.5) * breadth) / length));
      const hops = xs.slice(1).map((x, k) => {
        const depth = rounded(arcDepth * Math.sqrt((x - xs[k]) / breadth));
        return `A${rounded((x - xs[k]) / 2)},${depth} 0 0 0 ${x},${arcTop}`;
      });
      const leg = bond.isOutput ? `v${arcDepth}` : "";
      return bondStroke(bond, `M${xs[0]},${arcTop}${hops.join("")}${leg}`, FAINT, 0.7);
    });
    return {
      title: "Contraction tree, flat",
      body: [arcs, branches, marks],
      height: arcTop + arcDepth,
      legend: bondKeys(graph, FAINT, false),
      notes: ["The result is at the top. Arcs join the inputs that share an index.", graph.note],
    };
  },
};

export const CIRCUIT: View = {
  name: "plotCircuit",
  maxLeaves: 60,
  draw(scene) {
    const { leaves, parts, root } = scene.outline;
    const [left, right] = [70, WIDTH - MARGIN];
    const pitch = Math.min(28, Math.max(11, 600 / leaves.length));
    const places = new Map(
      leaves.map((leaf, row): [Part, Point] => [leaf, [left, (row + 1) * pitch]]),
    );
    const at = (part: Part): Point => places.get(part) ?? [left, 0];
    const joins = parts.filter(({ children }) => children.length > 0);
    const wires = joins.map((part, column) => {
      const x = left + ((column + 1) * (right - left)) / (joins.length + 1);
      const y = at(part.children[0])[1];
      places.set(part, [x, y]);
      return part.children.map((child) =>
        scene.branch(child, [at(child), [x, at(child)[1]], [x, y]]),
      );
    });
    const height = (leaves.length + 1) * pitch + 20;
    return {
      title: "Contraction tree, as a circuit",
      body: [
        wires,
        scene.branch(root, [at(root), [right, at(root)[1]]]),
        parts.map((part) => scene.mark(part, at(part))),
        leaves.map((leaf) =>
          text([left - 10, at(leaf)[1]], scene.label(leaf), { ...LEAF_LABEL, ...FLUSH_RIGHT }),
        ),
        text([WIDTH / 2, height - 4], "Steps, in the order that they run →", CENTRED),
      ],
      height,
      notes: ["Each wire is a tensor, and each step joins two wires into one."],
    };
  },
};
