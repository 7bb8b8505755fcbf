// What all plots share.

import { byId } from "./dom.js";

export const COLOURS = { ink: "#1d242b", blue: "#0072b2", orange: "#c75400", green: "#009e73", pink: "#cc79a7", sun: "#e69f00", grey: "#7b8793" };

const CONFIG = { displayModeBar: false };
const drawn = new Map();

// Plotly reads tags in its strings, so a name from a scenario must pass through this.
export const plainText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const axis = (title, extra) =>
  ({ title: { text: title, standoff: 4, font: { size: 11 } }, fixedrange: true, gridcolor: "#e9ecef", ...extra });

// Drawing is slow, so a plot that has not changed is left alone.
export function plot(id, traces, layout) {
  const { clientWidth: width, clientHeight: height } = byId(id);
  const whole = { width, height, font: { family: "system-ui, sans-serif", size: 10, color: COLOURS.ink }, showlegend: false, ...layout };
  const key = JSON.stringify([traces, whole]);
  if (key === drawn.get(id)) return;
  drawn.set(id, key);
  Plotly.react(id, traces, whole, CONFIG);
}

// Panels one above the other, on one time axis. A title above each leaves it the whole width.
// A panel is { title, lines, axis }, and a line is a Plotly trace with an optional `name`.
export function stack(panels, gap) {
  const share = 1 / panels.length;
  const layout = { annotations: [] };
  const traces = panels.flatMap((panel, n) => {
    const number = panels.length - n === 1 ? "" : panels.length - n;
    const domain = [1 - (n + 1) * share, 1 - n * share - gap].map((end) => Math.max(end, 0));
    layout[`yaxis${number}`] = axis("", { domain, rangemode: "tozero", nticks: 4, ...panel.axis });
    const keys = panel.lines.filter((line) => line.name)
      .map((line) => `<span style="color:${line.line.color}">${line.line.dash ? "┅" : "━"}</span> ${line.name}`);
    layout.annotations.push({
      text: [`<b>${panel.title}</b>`, ...keys].join("  "), font: { size: 11 }, showarrow: false, borderpad: 0,
      xref: "paper", x: 0, xanchor: "left", yref: "paper", y: domain[1], yanchor: "bottom", bgcolor: "#fff",
    });
    return panel.lines.map((line) =>
      ({ mode: "lines", yaxis: `y${number}`, hovertemplate: "%{x}: %{y:.4g}<extra></extra>", ...line }));
  });
  return { traces, layout };
}

// An axis whose places stand for these values, which need not be evenly spaced.
export function ticks(values, most) {
  const every = Math.ceil(values.length / most);
  const shown = [...values.keys()].filter((n) => n % every === 0);
  return { tickvals: shown, ticktext: shown.map((n) => String(values[n])), range: [-0.5, values.length - 0.5] };
}

export function tableAxes(batteryUnits, queues, user) {
  const plain = { showgrid: false, zeroline: false, ticks: "", tickangle: 0 };
  const name = user.length > 30 ? `${user.slice(0, 29)}…` : user;
  return {
    margin: { l: 44, r: 4, t: 4, b: 34 },
    xaxis: axis(`Packets waiting for ${plainText(name)}`, { ...plain, ...ticks(queues, 16) }),
    yaxis: axis("Battery (units)", { ...plain, ...ticks(batteryUnits, 12) }),
  };
}

export const ringAt = (row, column, size = 27) => ({
  x: [column], y: [row], mode: "markers", hoverinfo: "skip", cliponaxis: false,
  marker: { symbol: "circle-open", size, color: "#000", line: { width: 2 } },
});
