// How a network's bonds are drawn.
import { type Key, key, lineKey, SWATCH } from "./frame.js";
import type { Bond, Graph, Places } from "./graph.js";
import { listLabels, plain } from "./ledger.js";
import { dot, MUTED, pathThrough, type Point, SLICED, stroke } from "./marks.js";
import type { Content } from "./markup.js";

const DASHES = "4 3";

export function bondStroke(bond: Bond, path: string, color: string, width: number): Content {
  const tip = `${listLabels(bond.labels)}: size ${plain(bond.logSize)}`;
  return bond.isSliced
    ? stroke(path, SLICED, Math.max(width, 1.6), { "stroke-dasharray": DASHES }, tip)
    : stroke(path, color, width, {}, tip);
}

function hubMark(at: Point, isOutput: boolean, color: string): Content {
  return isOutput ? dot(at, 2.5, "#fff", { stroke: MUTED }) : dot(at, 1.5, color);
}

/** The sliced bonds come last, and so lie on top. */
export function drawBonds(
  bonds: readonly Bond[],
  { groups, hubs }: Places,
  color: string,
  widthOf: (bond: Bond) => number = () => 1,
): Content {
  return bonds.toReversed().map((bond) => {
    const hub = hubs.get(bond);
    const ends = bond.groups.map((group) => groups[group]);
    const path = hub ? ends.map((end) => pathThrough([hub, end])).join("") : pathThrough(ends);
    return [
      bondStroke(bond, path, color, widthOf(bond)),
      hub && hubMark(hub, bond.isOutput, color),
    ];
  });
}

export function bondKeys({ bonds }: Graph, color: string, withHubs = true): (Key | false)[] {
  const spokes = [stroke("M0,-5L10,0L0,5M10,0H20", color, 1), hubMark(SWATCH, false, color)];
  const has = (test: (bond: Bond) => boolean): boolean => withHubs && bonds.some(test);
  return [
    bonds.length > 0 && lineKey(color, 1, "bond"),
    bonds.some(({ isSliced }) => isSliced) && lineKey(SLICED, 1.6, "sliced index", DASHES),
    has(({ groups }) => groups.length > 2) && key(spokes, "hyper index"),
    has(({ isOutput }) => isOutput) && key(hubMark(SWATCH, true, color), "output index"),
  ];
}
