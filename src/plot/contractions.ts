import type { ContractionTree } from "../api/contraction-tree.js";
import { largest, logAdd } from "../common/logarithms.js";
import { parseOptions } from "../common/options.js";
import { type Axis, panel, type Panel } from "./axes.js";
import { emptyPicture, framed, key, lineKey, SWATCH } from "./frame.js";
import { bytes, headline, ledgerOf, plain } from "./ledger.js";
import { BLUE, dot, INK, ORANGE, PALETTE, type Point, stroke } from "./marks.js";
import type { Content, Markup } from "./markup.js";
import { COST_PLOT_OPTIONS, type CostPlotOptions } from "./scene.js";

const TITLE = "Memory and flops along the steps";
const MAX_POINTS = 400;

export function drawContractions(tree: ContractionTree, given?: CostPlotOptions): Markup {
  const { dtype, ...options } = parseOptions(COST_PLOT_OPTIONS, given, "plotContractions");
  const ledger = ledgerOf(tree);
  const { numTensors, held } = ledger;
  if (numTensors === 1) return framed(emptyPicture(TITLE, "One tensor needs no step."), options);
  const [sizes, flops] = [ledger.sizes, ledger.flops].map((all) => all.subarray(numTensors));
  let sum = -Infinity;
  const soFar = flops.map((cost) => (sum = logAdd(sum, cost)));

  const stride = Math.ceil(held.length / MAX_POINTS);
  const pointsOf = ({ at }: Panel, values: Float64Array): Point[] =>
    Array.from({ length: Math.ceil(values.length / stride) }, (_, point) =>
      at(point * stride, largest(values.subarray(point * stride, (point + 1) * stride))),
    );
  const chart = (
    y: Omit<Axis, "values" | "kind">,
    top: number,
    series: Float64Array[],
    colors: string[],
  ): Content => {
    const steps: Axis = { label: "Step", kind: "count", values: [0, held.length - 1] };
    const area = panel(
      steps,
      { ...y, kind: "power", values: [...series[0], ...series[1]] },
      top,
      top + 210,
    );
    const radius = held.length > 100 ? 1.8 : 3;
    return [
      area.axes,
      stroke(pointsOf(area, series[1]), colors[1], 2),
      held.length === 1 && dot(pointsOf(area, series[1])[0], 5, colors[1]),
      pointsOf(area, series[0]).map((point) => dot(point, radius, colors[0])),
    ];
  };
  const memory = { label: "Elements", gloss: (log2: number) => bytes(log2, dtype) };
  return framed(
    {
      title: TITLE,
      subtitle: headline(ledger, dtype),
      body: [
        chart(memory, 8, [sizes, held], [BLUE, ORANGE]),
        chart({ label: "Flops", gloss: plain }, 272, [flops, soFar], [PALETTE[2], INK]),
      ],
      height: 524,
      legend: [
        key(dot(SWATCH, 3, BLUE), "size of the result"),
        lineKey(ORANGE, 2, `all held (peak ${bytes(ledger.peak, dtype)})`),
        key(dot(SWATCH, 3, PALETTE[2]), "flops of the step"),
        lineKey(INK, 2, "flops so far"),
      ],
      notes: [
        stride > 1 && `Collapsed: each point is the largest of ${stride} consecutive steps.`,
        flops.includes(-Infinity) && "A cost of 0 is drawn on the lower axis.",
        ledger.basis,
      ],
    },
    options,
  );
}
