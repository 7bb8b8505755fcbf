// The run so far, with a labelled line at each change of policy or price.

import { byId } from "./dom.js";
import { axis, COLOURS, plainText, plot, stack } from "./plots.js";
import { timestamp } from "./words.js";

const LABEL_PX = 15;
const MOST_LABELS = 4;
const LONGEST_LABEL = 44;

const IN_UNITS = [
  { title: "Delay (ms)", lines: [["delay_ms", COLOURS.ink]] },
  { title: "Packets lost (%)", lines: [["loss", COLOURS.pink]] },
  { title: "On the grid (% of the time)", lines: [["grid", COLOURS.orange]] },
  { title: "Harvest (units per station and slot)", lines: [["harvest", COLOURS.green]] },
];
const IN_WATTS = [
  { title: "Delay (ms)", lines: [["delay_ms", COLOURS.ink]] },
  { title: "Packets lost (%)", lines: [["loss", COLOURS.pink]] },
  { title: "Power (W a station)", lines: [["harvest_w", COLOURS.sun, "sun"], ["load_w", COLOURS.ink, "load"]] },
  { title: "Mean charge (%)", top: 100, lines: [["soc_percent", COLOURS.green]] },
  { title: "Bill so far", lines: [["bill", COLOURS.orange]] },
];

export const panelsOver = (hasSites) => (hasSites ? IN_WATTS : IN_UNITS);

// The latest changes are labelled, each on a row of its own above the plots, where its line ends.
function marksOf(changes, xOf, shareOf, heightPx) {
  const labelled = changes.slice(-MOST_LABELS);
  const rowOf = (change) => labelled.length - 1 - labelled.indexOf(change);
  const shapes = changes.map((change) => ({
    type: "line", x0: xOf(change.slot), x1: xOf(change.slot), yref: "paper", y0: 0,
    y1: labelled.includes(change) ? 1 + (rowOf(change) * LABEL_PX) / heightPx : 1,
    line: { color: COLOURS.blue, width: 1.2, dash: "dash" },
  }));
  const annotations = labelled.map((change) => ({
    text: plainText(change.what.length > LONGEST_LABEL ? `${change.what.slice(0, LONGEST_LABEL - 1)}…` : change.what),
    // The label slides along its line's top, so that it stays inside the plot.
    xref: "paper", x: shareOf(change.slot), xanchor: ["left", "center", "right", "right"][Math.floor(3 * shareOf(change.slot))],
    yref: "paper", y: 1, yanchor: "bottom", yshift: rowOf(change) * LABEL_PX,
    showarrow: false, borderpad: 0, bgcolor: "#dcecf6", font: { color: "#00507d", size: 11 },
  }));
  return { shapes, annotations };
}

export function drawTimePlots(slot, hasSites) {
  const { history: points, grid } = slot;
  const hasClock = Boolean(slot.totals?.site?.stations);
  const xOf = hasClock ? (at) => timestamp(grid.clock_s + (at - slot.slot + 1) * grid.seconds_per_slot) : (at) => at;
  const first = Math.min(points[0]?.from_slot ?? 0, slot.slot);
  const last = Math.max(slot.slot, first + 1);
  const changes = slot.changes.filter((change) => change.slot >= first);
  const margin = { l: 36, r: 10, t: 2 + LABEL_PX * Math.min(changes.length, MOST_LABELS), b: 36 };
  const heightPx = byId("plots").clientHeight - margin.t - margin.b;

  const x = points.map((point) => xOf(point.slot));
  const panels = panelsOver(hasSites).map(({ title, top = 0, lines }) => {
    const traces = lines.map(([key, color, name]) =>
      ({ name, x, y: points.map((point) => point[key]), mode: points.length > 1 ? "lines" : "markers", line: { color, width: 1.5 } }));
    return { title, lines: traces, axis: { range: [0, 1.08 * Math.max(top, ...traces.flatMap((trace) => trace.y)) || 1] } };
  });
  const { traces, layout } = stack(panels, 24 / heightPx);
  const marks = marksOf(changes, xOf, (at) => (at - first) / (last - first), heightPx);
  const waiting = points.length ? [] : [{
    text: slot.state === "finished" ? "The run ended before any point was read." : "The plots fill as the run goes on.", xref: "paper", yref: "paper", showarrow: false, bgcolor: "#fff", y: 0.6,
  }];
  const along = hasClock ? axis("", { type: "date", tickformat: "%H:%M\n%b %-d", nticks: 5 }) : axis("Slot", { nticks: 5 });
  plot("plots", traces, {
    ...layout, margin, shapes: marks.shapes, annotations: [...layout.annotations, ...marks.annotations, ...waiting],
    xaxis: { ...along, range: [xOf(first), xOf(last)], tickangle: 0 },
  });
}
