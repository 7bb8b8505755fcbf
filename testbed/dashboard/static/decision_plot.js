// Q(on) - Q(off) over battery and queue, with the line at which the station turns on.

import { plot, ringAt, tableAxes } from "./plots.js";

const SHADES = [[0, "#2fa583"], [0.499, "#dcf3ea"], [0.5, "#f1eef5"], [1, "#a595c4"]];
const MOST_NUMBERED_ROWS = 12;
const MOST_NUMBERED_COLUMNS = 16;

// The edges between cells in which the station is on, and cells in which it is off.
function switchingLine(values) {
  const [x, y] = [[], []];
  const differs = (a, b) => b !== undefined && a < 0 !== b < 0;
  values.forEach((cells, row) => cells.forEach((value, column) => {
    if (differs(value, cells[column + 1])) {
      x.push(column + 0.5, column + 0.5, null);
      y.push(row - 0.5, row + 0.5, null);
    }
    if (differs(value, values[row + 1]?.[column])) {
      x.push(column - 0.5, column + 0.5, null);
      y.push(row + 0.5, row + 0.5, null);
    }
  }));
  return { x, y, mode: "lines", hoverinfo: "skip", line: { color: "#000", width: 3 } };
}

// At most four characters, which is what a cell holds.
function label(value) {
  const size = Math.abs(value);
  let digits = size.toFixed(size < 9.95 && size > 0 ? 1 : 0);
  if (size >= 999.5) digits = size < 99500 ? `${Math.round(size / 1000)}k` : "big";
  return (value < 0 ? "−" : "") + digits;
}

export function drawDecision(table, user) {
  const { on_less_off: values, battery_units: units, queues } = table;
  // A long queue's value would otherwise leave no shades for the small ones near the line.
  const top = Math.max(...values.flat().map((value) => Math.abs(Math.asinh(value))), 1e-9);
  const shade = (value) => (value < 0 ? -0.01 : 0.01) + Math.asinh(value) / top;
  const hasNumbers = units.length <= MOST_NUMBERED_ROWS && queues.length <= MOST_NUMBERED_COLUMNS;
  const heat = {
    type: "heatmap", z: values.map((row) => row.map(shade)), zmin: -1, zmax: 1, colorscale: SHADES, xgap: 1, ygap: 1,
    text: values.map((row) => row.map(label)), texttemplate: hasNumbers ? "%{text}" : "", textfont: { size: 9, color: "#000" },
    customdata: values.map((row, level) => row.map((value, column) => [value, units[level], queues[column]])),
    hovertemplate: "battery %{customdata[1]}, queue %{customdata[2]}: %{customdata[0]:.4g}<extra></extra>",
    showscale: false,
  };
  const key = (text, x, xanchor, bgcolor) =>
    ({ text, x, xanchor, bgcolor, xref: "paper", yref: "paper", y: 1, yanchor: "bottom", yshift: 2, showarrow: false, font: { size: 11 } });
  const axes = tableAxes(units, queues, user);
  plot("decision", [heat, switchingLine(values), ringAt(table.row, table.column)], {
    ...axes,
    margin: { ...axes.margin, t: 22 },
    annotations: [key(" <b>Off</b> at 0 or above ", 0, "left", "#d9d1e7"), key(" <b>On</b> below 0 ", 1, "right", "#9fd8c4")],
  });
}
