// A user's Q-factors through the run, and how fast its table was still moving.

import { byId } from "./dom.js";
import { axis, COLOURS, plot, stack } from "./plots.js";

const LINE_COLOURS = [COLOURS.blue, COLOURS.orange, COLOURS.green, COLOURS.pink];
// A table that has stopped moving must still show on a logarithmic axis.
const LEAST_PERCENT = 0.001;

// A first table that is solved on a few packets can be so far out that it would hide the rest.
function rangeOf(lines) {
  const values = lines.flatMap((line) => line.values).sort((a, b) => a - b);
  const top = 3 * values[Math.floor(0.9 * (values.length - 1))];
  return top > 0 && values.at(-1) > top ? { range: [Math.min(values[0], 0), top] } : { rangemode: "normal" };
}

export function drawSettling({ slots: x, convergence, nearly_settled: limit, lines }) {
  const mode = x.length > 1 ? "lines" : "markers";
  const moved = convergence.map((share) => Math.max(100 * share, LEAST_PERCENT));
  const { traces, layout } = stack([
    { title: "Q-factor, by packets waiting", axis: rangeOf(lines), lines: lines.map(({ queue, values: y }, n) =>
      ({ name: String(queue), x, y, mode, line: { color: LINE_COLOURS[n], width: 1.5 } })) },
    { title: "Moving by (% of its range)", axis: { type: "log", dtick: 1, rangemode: "normal" }, lines: [
      { x, y: moved, mode, line: { color: COLOURS.ink, width: 1.5 } },
      { name: "1%: settled", x: [x[0], x.at(-1)], y: [100 * limit, 100 * limit], line: { color: COLOURS.grey, dash: "dot" } },
    ] },
  ], 24 / byId("settling").clientHeight);
  plot("settling", traces, { ...layout, margin: { l: 40, r: 8, t: 2, b: 34 }, xaxis: axis("Slot", { nticks: 6 }) });
}
