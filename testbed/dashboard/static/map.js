// The map. It is laid out once for a size and a zoom, and in each slot only restyled.

import { byId } from "./dom.js";
import { layOut } from "./map_layout.js";
import { onPick, pick, picked } from "./picked.js";
import { chargeOf, energyOf, stateOf } from "./station_words.js";
import { counted } from "./words.js";

const ZOOM_STEP = 1.6;
const MOST_ZOOM_STEPS = 6;
// A queue of this length has the full colour, however large the buffer.
const LONG_QUEUE = 50;

const map = byId("map");
let stations = [];
let marks = [];
let zoomSteps = 0;
let last = null; // what drawMap was last given
let troubled = new Set();

export const stationMarks = () => marks;

function showPicked() {
  for (const mark of marks) {
    const isPicked = mark.station.name === picked.station;
    mark.element.setAttribute("aria-selected", isPicked);
    for (const user of mark.users) {
      user.element.classList.toggle("of-picked", isPicked);
      user.element.classList.toggle("picked", user.name === picked.user);
    }
    if (!isPicked) continue;
    const { width, height } = map.getBoundingClientRect();
    const [x, y] = zoomSteps ? mark.at : [0, 0];
    map.setAttribute("viewBox", `${x - width / 2} ${y - height / 2} ${width} ${height}`);
    map.setAttribute("aria-activedescendant", mark.element.id);
  }
}

function showTroubled() {
  for (const [b, mark] of marks.entries()) {
    const isDark = Boolean(last?.slot.stations[b]?.is_dark);
    mark.element.classList.toggle("troubled", isDark || troubled.has(mark.station.name));
  }
}

function rebuild() {
  if (!stations.length) return;
  const { width, height } = map.getBoundingClientRect();
  const layout = layOut(stations, width, height, ZOOM_STEP ** zoomSteps);
  marks = layout.marks;
  map.setAttribute("class", layout.level);
  map.replaceChildren(...layout.elements);
  for (const mark of marks) {
    mark.element.addEventListener("click", () => pick(mark.station.name));
    for (const user of mark.users) user.element.addEventListener("click", () => pick(mark.station.name, user.name));
  }
  showPicked();
  if (last) drawMap(last.state, last.slot);
}

export function buildMap(newStations) {
  [stations, zoomSteps, last] = [newStations, 0, null];
  rebuild();
}

// The map zooms in on the picked station.
export function zoom(steps) {
  zoomSteps = Math.min(Math.max(zoomSteps + steps, 0), MOST_ZOOM_STEPS);
  rebuild();
}

export function markTroubled(daemons) {
  const isTroubled = (each) => each.role === "agent" && ["unreachable", "fallback"].includes(each.state);
  troubled = new Set(daemons.filter(isTroubled).map((each) => each.name));
  showTroubled();
}

export function drawMap(state, slot) {
  last = { state, slot };
  byId("conserving-key").hidden = !slot.stations.some((view) => view?.conserves);
  for (const [b, mark] of marks.entries()) {
    const [view, { name, cluster }] = [slot.stations[b], mark.station];
    for (const source of ["battery", "grid", "off", "unknown"]) {
      mark.element.classList.toggle(source, source === (view?.source ?? "unknown"));
    }
    mark.element.classList.toggle("conserving", Boolean(view?.conserves));
    mark.source.textContent = stateOf(view);
    mark.tip.textContent = `${name}, in cluster ${cluster}: ${stateOf(view)}; ${energyOf(view)}`;
    mark.charge.setAttribute("width", mark.barWidth * chargeOf(view).share);
    for (const [k, user] of mark.users.entries()) {
      const queue = view?.queues[k];
      const fullness = Math.min((queue ?? 0) / Math.min(state.buffer, LONG_QUEUE), 1);
      user.queue.textContent = queue ?? "?";
      user.tip.textContent = `${user.name}, a user of ${name}${view ? `: ${counted(queue, "packet")} waiting` : ""}`;
      user.disc.setAttribute("fill", `color-mix(in srgb, #cc79a7 ${100 * Math.sqrt(fullness)}%, white)`);
      user.link.classList.toggle("served", user.name === view?.user);
    }
  }
  showTroubled();
}

onPick(showPicked);
new ResizeObserver(rebuild).observe(byId("network"));
byId("zoom-in").addEventListener("click", () => zoom(1));
byId("zoom-out").addEventListener("click", () => zoom(-1));
