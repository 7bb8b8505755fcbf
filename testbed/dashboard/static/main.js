// Two loops keep the page up to date. One follows the daemons' health. The other draws all the
// rest from a single answer, so that it is all of one slot.

import { askEnding, askSlot, askState } from "./api.js";
import { drawPending, listenToControls, offerControls, showControls } from "./controls.js";
import { byId } from "./dom.js";
import { drawFigures, drawPrices } from "./figures.js";
import { drawHeadline, drawSetup } from "./header.js";
import { drawHealth } from "./health.js";
import { buildMap, drawMap, markTroubled } from "./map.js";
import { listenToMapKeys } from "./map_keys.js";
import { showPlotNumbers, showViewNumbers } from "./numbers.js";
import { offerPicks, onPick, picked } from "./picked.js";
import { drawStation, nameViews } from "./station.js";
import { drawTimePlots } from "./time_plots.js";

const HEALTH_MS = 1000;
const SLOT_MS = 400;

let state = null; // the last answer to askState
let slot = null; // the last answer to askSlot that was drawn
let ending = null; // the answer to askEnding. With that, the page needs no server.
const failures = { state: "", slot: "" };
let endRest = () => {};

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const restUnlessNeeded = (ms) => Promise.race([sleep(ms), new Promise((resolve) => { endRest = resolve; })]);

const showHeadline = () => drawHeadline(state, failures.state ? { ...slot, state: "last seen" } : slot);

function showHealth() {
  drawHealth(state, slot, failures.state || failures.slot, !failures.state);
  if (state) showControls(state, slot);
  if (slot) showHeadline();
  document.body.classList.toggle("stale", Boolean(slot && (failures.state || failures.slot)));
}

function setUp() {
  slot = null;
  drawSetup(state);
  offerControls(state);
  buildMap(state.stations);
  offerPicks(state);
  nameViews(state);
  endRest();
}

function drawSlot() {
  if (!slot) return;
  showHeadline();
  drawFigures(state, slot);
  drawPrices(slot);
  drawPending(slot);
  drawMap(state, slot);
  drawStation(state, slot);
  drawTimePlots(slot, state.has_sites);
}

async function slotFor(user, extra) {
  if (!ending) return askSlot(user, extra);
  return { ...ending, selected: ending.selected_by_user[user] ?? null };
}

async function followHealth() {
  for (;;) {
    const before = state;
    try {
      const now = await askState();
      ending = now.has_finished ? ending ?? await askEnding() : null;
      [state, failures.state] = [now, ""];
    } catch (error) {
      failures.state = ending ? "" : error.message;
    }
    const layout = (each) => JSON.stringify([each?.deployment, each?.stations]);
    if (state?.stations.length && layout(state) !== layout(before)) setUp();
    markTroubled(state?.daemons ?? []);
    showHealth();
    await sleep(HEALTH_MS);
  }
}

async function followSlots() {
  for (;;) {
    const wanted = { ...picked };
    const isStillWanted = () => wanted.user === picked.user && wanted.view === picked.view;
    if (wanted.user && !document.hidden) {
      const extra = { heat: state.has_sites ? "" : "q_factors", history: "q_history" }[wanted.view];
      const answer = await slotFor(wanted.user, extra).catch((error) => error);
      if (!isStillWanted()) continue;
      failures.slot = answer instanceof Error ? answer.message : "";
      if (!failures.slot) slot = { ...answer, view: wanted.view };
      showHealth();
      drawSlot();
    }
    await restUnlessNeeded(SLOT_MS);
  }
}

// The Q-factors are asked for only now, as they are many. With no answer, the last slot will do.
async function showNumbers() {
  if (!slot) return;
  const shown = slot.view === "history" ? slot : await slotFor(picked.user, "q_factors").catch(() => slot);
  showViewNumbers({ ...shown, view: slot.view });
}

onPick(() => endRest());
listenToControls(() => endRest());
listenToMapKeys();
byId("view-numbers").addEventListener("click", showNumbers);
byId("plots-numbers").addEventListener("click", () => slot && showPlotNumbers(slot, state.has_sites));
new ResizeObserver(drawSlot).observe(byId("over-time"));
followHealth();
followSlots();
