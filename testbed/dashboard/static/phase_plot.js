// The best action over phase and backlog: a panel for each power state, and a ring on the present.

import { axis, plot, ringAt, ticks } from "./plots.js";

// They differ in lightness too, and a large region has its name on it.
const IDLE = { name: "idle", colour: "#f3f0e6" };
const SEND = { name: "send", colour: "#2fa583" };
const WAKE = { name: "wake", colour: "#f6bd6c" };
const SLEEP_COLOURS = ["#cfe3f5", "#a595c4", "#8494a8"];
const GAP = 0.025;
const [NAME_WIDTH, NAME_HEIGHT] = [0.4, 0.15]; // as shares of a panel

// To stay asleep looks the same as to go to sleep.
function lookOf(action) {
  const depth = /^(?:sleep|stay at) (\d+)/.exec(action)?.[1];
  if (depth) return { name: `sleep ${depth}`, colour: SLEEP_COLOURS[(depth - 1) % SLEEP_COLOURS.length] };
  return { idle: IDLE, send: SEND }[action] ?? WAKE;
}

const middleOf = (items) => items[Math.floor(items.length / 2)];

// Each region's name, where there is room for it. `best` is [backlog][phase].
function regionNames(best, xref) {
  const [across, up] = [Math.floor(NAME_WIDTH * best[0].length / 2), Math.floor(NAME_HEIGHT * best.length / 2)];
  const hasRoom = ({ action, x, y }) =>
    [-up, 0, up].every((dy) => [-across, 0, across].every((dx) => best[y + dy]?.[x + dx] === action));
  const cells = best.flatMap((row, y) => row.map((action, x) => ({ action, x, y }))).filter((cell) => cell.action && hasRoom(cell));
  return [...new Set(cells.map((cell) => cell.action))].map((action) => {
    const region = cells.filter((cell) => cell.action === action);
    const { x, y } = middleOf(region.filter((cell) => cell.y === middleOf(region).y));
    return { text: lookOf(action).name, x, y, xref, showarrow: false, font: { size: 10, color: "#000" } };
  });
}

export function drawPhases(picture) {
  const { states, backlogs, signal_phases: signals } = picture;
  const period = states[0].best.length;
  const actions = [...new Set(states.flatMap((state) => state.best.flat()))].filter(Boolean).sort();
  const colorscale = actions.flatMap((action, n) => [n, n + 1].map((end) => [end / actions.length, lookOf(action).colour]));
  const looks = new Map(actions.map(lookOf).map(({ name, colour }) => [name, colour]));
  const keys = [...looks].map(([name, colour]) => `<span style="color:${colour};text-shadow:0 0 1px #000">■</span> ${name}`);
  const words = (text, place) => ({ text, xref: "paper", yref: "paper", showarrow: false, borderpad: 0, font: { size: 11 }, ...place });
  const plain = { showgrid: false, zeroline: false, tickangle: 0 };
  const layout = {
    margin: { l: 44, r: 6, t: 16, b: 48 },
    yaxis: axis("Packets waiting", { ...plain, ...ticks(backlogs, 8) }),
    annotations: [
      words(`Phase: slots into the period${signals.length ? ". ▲ is a signal" : ""}`, { x: 0.5, y: 0, yanchor: "top", yshift: -19 }),
      words(keys.join("  "), { x: 0.5, y: 0, yanchor: "top", yshift: -34 }),
    ],
  };
  const width = (1 + GAP) / states.length;
  const traces = states.flatMap((state, n) => {
    const xaxis = `x${n ? n + 1 : ""}`;
    const domain = [n * width, Math.min((n + 1) * width - GAP, 1)];
    const best = backlogs.map((_, column) => state.best.map((row) => row[column]));
    const isPresent = state.depth === picture.sleep_depth;
    const title = state.depth ? `Asleep, depth ${state.depth}` : "Awake";
    const phases = ticks([...state.best.keys()], states.length > 2 ? 4 : 5);
    layout[xaxis.replace("x", "xaxis")] = axis("", { ...plain, ...phases, domain });
    layout.annotations.push(
      words(isPresent ? `<b>${title}</b>` : title, { x: (domain[0] + domain[1]) / 2, xanchor: "center", y: 1, yanchor: "bottom" }),
      ...regionNames(best, xaxis));
    const heat = {
      type: "heatmap", xaxis, z: best.map((row) => row.map((action) => action && actions.indexOf(action) + 0.5)),
      zmin: 0, zmax: actions.length, colorscale, showscale: false, hoverongaps: false,
      text: best, customdata: backlogs.map((packets) => Array(period).fill(packets)),
      hovertemplate: "phase %{x}, %{customdata} waiting: %{text}<extra></extra>",
    };
    const marks = {
      xaxis, x: signals, y: signals.map(() => -0.5), mode: "markers", hoverinfo: "skip", cliponaxis: false,
      marker: { symbol: "triangle-up", size: 7, color: "#000" },
    };
    return [heat, marks, ...(isPresent ? [{ ...ringAt(picture.column, picture.phase, 14), xaxis, name: "now" }] : [])];
  });
  plot("phases", traces, layout);
}
