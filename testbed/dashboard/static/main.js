// Two loops keep the page up to date. One follows the daemons' health. The other draws all the
// rest from a single answer, so that it is all of one slot.

import { askSlot, askState } from "./api.js";
import { listenToControls, offerControls } from "./controls.js";
import { byId } from "./dom.js";
import { drawFigures, drawPrices } from "./figures.js";
import { drawHeadline, drawSetup } from "./header.js";
import { drawHealth } from "./health.js";
import { buildMap, drawMap, markTroubled } from "./map.js";
import { listenToMapKeys } from "./map_keys.js";
import { offerPicks, onPick, picked } from "./picked.js";
import { drawStation, nameViews } from "./station.js";
import { drawTimePlots } from "./time_plots.js";

const HEALTH_MS = 1000;
const SLOT_MS = 400;

let state = null; // the last answer to askState
let slot = null; // the last answer to askSlot that was drawn
const failures = { state: "", slot: "" };
let endRest = () => {};

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const restUnlessNeeded = (ms) => Promise.race([sleep(ms), new Promise((resolve) => { endRest = resolve; })]);

const showHeadline = () => drawHeadline(state, failures.state ? { ...slot, state: "last seen" } : slot);

function showHealth() {
  drawHealth(state, slot, failures.state || failures.slot, !failures.state);
  if (slot) showHeadline();
  document.body.classList.toggle("stale", Boolean(slot && (failures.state || failures.slot)));
}

function setUp() {
  slot = null;
  drawSetup(state);
  offerControls(state);
  offerPicks(state);
  buildMap(state.stations);
  nameViews(state);
  endRest();
}

function drawSlot() {
  if (!slot) return;
  showHeadline();
  drawFigures(state, slot);
  drawPrices(slot);
  drawMap(state, slot);
  drawStation(state, slot);
  drawTimePlots(slot, state.has_sites);
}

async function followHealth() {
  for (;;) {
    const before = state;
    try {
      [state, failures.state] = [await askState(), ""];
    } catch {
      failures.state = "The dashboard's server does not answer. The run has ended, or the server has stopped.";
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
      const answer = await askSlot(wanted.user, wanted.view === "heat" && !state.has_sites).catch((error) => error);
      if (!isStillWanted()) continue;
      failures.slot = answer instanceof Error ? answer.message : "";
      if (!failures.slot) slot = { ...answer, view: wanted.view };
      showHealth();
      drawSlot();
    }
    await restUnlessNeeded(SLOT_MS);
  }
}

onPick(() => endRest());
listenToControls(() => endRest());
listenToMapKeys();
new ResizeObserver(drawSlot).observe(byId("over-time"));
followHealth();
followSlots();
