// The views that draw a tree on its network: tent, span and rubber band.
import { polygonHull } from "d3-polygon";
import { bondKeys, drawBonds } from "./bonds.js";
import { type Picture, WIDTH } from "./frame.js";
import { type Graph, placeGraph, type Places } from "./graph.js";
import { FAINT, pathThrough, type Point, stroke } from "./marks.js";
import type { Content } from "./markup.js";
import type { Part } from "./outline.js";
import type { Scene, View } from "./scene.js";

const HEIGHT = 600;
const BAND_CORNERS = 16;

/** The positions of a part's leaves, from `first` to before `end`, and its steps above them. */
interface Reach {
  readonly first: number;
  readonly end: number;
  readonly height: number;
}

/** The network laid out in a box, with what is needed to draw the tree over it. */
class Ground {
  readonly graph: Graph;
  readonly points: Point[];
  readonly joins: Part[];
  readonly #scene: Scene;
  readonly #places: Places;
  readonly #reaches = new Map<Part, Reach>();

  constructor(scene: Scene, top: number, inset: number) {
    const { parts, leaves } = scene.outline;
    this.#scene = scene;
    this.graph = scene.graph();
    const places = placeGraph(this.graph, [inset, top], [WIDTH - inset, HEIGHT - inset]);
    this.points = places.groups;
    this.#places = places;
    this.joins = parts.filter(({ children }) => children.length > 0);
    leaves.forEach((leaf, first) => this.#reaches.set(leaf, { first, end: first + 1, height: 0 }));
    for (const part of this.joins) {
      const [left, right] = part.children.map((child) => this.reach(child));
      const height = 1 + Math.max(left.height, right.height);
      this.#reaches.set(part, { first: left.first, end: right.end, height });
    }
  }

  reach(part: Part): Reach {
    return this.#reaches.get(part) as Reach;
  }

  /** From 0 for a leaf to 1 for the root. */
  level(part: Part): number {
    return this.reach(part).height / Math.max(1, this.reach(this.#scene.outline.root).height);
  }

  pointsUnder(part: Part): Point[] {
    return this.points.slice(this.reach(part).first, this.reach(part).end);
  }

  picture(title: string, note: string, under: Content, over?: Content): Omit<Picture, "subtitle"> {
    const scene = this.#scene;
    const leaves = scene.outline.leaves.map((leaf, at) => scene.mark(leaf, this.points[at]));
    const bonds = (isSliced: boolean): Content =>
      drawBonds(
        this.graph.bonds.filter((bond) => bond.isSliced === isSliced),
        this.#places,
        FAINT,
      );
    return {
      title,
      body: [bonds(false), under, bonds(true), leaves, over],
      height: HEIGHT,
      legend: bondKeys(this.graph, FAINT),
      notes: [note, this.graph.note],
    };
  }
}

export const TENT: View = {
  name: "plotTent",
  maxLeaves: 120,
  draw(scene) {
    const ground = new Ground(scene, 0.62 * HEIGHT, 30);
    const at = (part: Part): Point => {
      const points = ground.pointsUnder(part);
      const mean = (axis: number): number =>
        points.reduce((sum, point) => sum + point[axis], 0) / points.length;
      return [mean(0), mean(1) + (12 - mean(1)) * ground.level(part) ** 0.8];
    };
    const ropes = ground.joins.map((part) =>
      part.children.map((child) => scene.branch(child, [at(child), at(part)], "0.65")),
    );
    return ground.picture(
      "Contraction tree, as a tent",
      "The network lies on the floor. Each step stands above its inputs, and the result at the top.",
      ropes,
      ground.joins.map((part) => scene.mark(part, at(part))),
    );
  },
};

export const SPAN: View = {
  name: "plotSpan",
  maxLeaves: 400,
  weight: 1.4,
  draw(scene) {
    const ground = new Ground(scene, 20, 30);
    const { points, graph } = ground;
    const length = ([a, b]: number[]): number =>
      Math.hypot(points[a][0] - points[b][0], points[a][1] - points[b][1]);
    const pairs = graph.bonds
      .flatMap(({ groups }) => groups.slice(1).map((group, k) => [groups[k], group]))
      .sort((a, b) => length(a) - length(b));
    const lines = ground.joins
      .toSorted((a, b) => a.flops - b.flops || 0)
      .map((part) => {
        const { first, end } = ground.reach(part);
        const split = ground.reach(part.children[0]).end;
        const bond = pairs.find(([a, b]) => first <= a && a < split && split <= b && b < end);
        const ends = (bond ?? [split - 1, split]).map((leaf) => points[leaf]);
        const style = { "stroke-dasharray": bond ? undefined : "6 4" };
        return stroke(ends, scene.color(part), scene.width(part), style, scene.tip(part));
      });
    return ground.picture(
      "Contraction tree, spanning its network",
      "Each step is drawn on one bond between its two operands, or dashed where none is shown.",
      lines,
    );
  },
};

export const RUBBERBAND: View = {
  name: "plotRubberband",
  maxLeaves: 24,
  weight: 0.35,
  draw(scene) {
    const ground = new Ground(scene, 80, 80);
    const bands = ground.joins.toReversed().map((part) => {
      const slack = 8 + 64 * ground.level(part);
      const around = ground.pointsUnder(part).flatMap(([x, y]) =>
        Array.from({ length: BAND_CORNERS }, (_, corner): Point => {
          const angle = (2 * Math.PI * corner) / BAND_CORNERS;
          return [x + slack * Math.cos(angle), y + slack * Math.sin(angle)];
        }),
      );
      const path = `${pathThrough(polygonHull(around) ?? around)}Z`;
      const style = { "stroke-dasharray": part.kind === "run" ? "9 3" : undefined };
      return stroke(path, scene.color(part), scene.width(part), style, scene.tip(part));
    });
    return ground.picture(
      "Contraction tree, as rubber bands",
      "A band is a step around its inputs, and may enclose others too. A dashed band is a collapsed line of steps.",
      bands,
    );
  },
};
