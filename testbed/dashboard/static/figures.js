// The headline figures, and the prices that are in force.

import { byId, html, say } from "./dom.js";
import { fixed, percent, range, short, whole } from "./words.js";

const tile = (title, value, detail, isBad = false) => html("div", { class: isBad ? "bad" : "" },
  html("dt", {}, title), html("dd", { class: "value" }, value), html("dd", { class: "note" }, detail));

function trafficTiles(figures) {
  const hasDelay = figures.mean_delay_ms !== null;
  return [
    hasDelay
      ? tile("Mean delay", `${short(figures.mean_delay_ms)} ms`, `95% within ${short(figures.p95_delay_ms)} ms`)
      : tile("Mean delay", "–", "nothing delivered yet"),
    tile("Packets lost", percent(figures.loss_rate, 2),
      `worst user ${percent(figures.worst_user_loss_rate, 2)}`, figures.overloaded),
    tile("Delivered", `${short(figures.throughput_mbps ?? 0)} Mbit/s`, "to all users"),
  ];
}

function tilesInUnits(figures) {
  const dbm = figures.grid_dbm === null ? "" : `; mean ${fixed(figures.grid_dbm, 1)} dBm`;
  return [
    tile("Cost", fixed(figures.cost, 3), "per station and slot"),
    ...trafficTiles(figures),
    tile("Stations on", percent(figures.active_share, 1), "of the time"),
    tile("On the grid", percent(figures.grid_share, 1), `of the time${dbm}`),
  ];
}

function tilesInWatts(figures, site) {
  const meanW = (kwh) => `${fixed((1000 * kwh) / (site.station_hours || 1), 1)} W`;
  const gap = site.gap_hours >= 0.05 ? `; no meter for ${fixed(site.gap_hours, 1)} h` : "";
  return [
    tile("Bill", fixed(site.bill, 3), `${fixed(site.grid_kwh, 2)} kWh bought${gap}`, gap !== ""),
    tile("Mean load", meanW(site.load_kwh), `a station; sun ${meanW(site.harvest_kwh)}`),
    tile("Dark", `${fixed(site.dark_hours, 1)} h`, "over all stations", site.dark_hours > 0),
    ...trafficTiles(figures),
    tile("Cost", short(figures.cost), "per station, slot"),
  ];
}

// Without the emulator nobody keeps the books, but the agents know the present slot.
function tilesOfAgents(stations) {
  const known = stations.filter(Boolean);
  const count = (has) => `${known.filter(has).length} of ${stations.length}`;
  const queued = known.flatMap((station) => station.queues).reduce((sum, length) => sum + length, 0);
  return [
    tile("Stations on", count((station) => station.source !== "off"), "in this slot"),
    tile("On the grid", count((station) => station.source === "grid"), "in this slot"),
    tile("Packets waiting", whole(queued), "in this slot"),
  ];
}

export function drawFigures(state, slot) {
  const { figures } = slot;
  if (!figures) {
    say("span", "Cost, delay and loss come from the emulator, which is not there.");
    byId("figures").replaceChildren(...tilesOfAgents(slot.stations));
    return;
  }
  const site = slot.totals.site?.stations && slot.slot ? slot.totals.site : null;
  const slots = `slots ${whole(figures.warmup + 1)} to ${whole(slot.slot)}`;
  const span = figures.warmup ? `Over ${slots}, which leaves out the warm-up` : `Over ${slots}`;
  const energy = site && figures.warmup ? ". The bill, load and dark hours include it" : "";
  const hours = site ? `. ${fixed(site.hours, 1)} hours have passed at the sites` : "";
  say("span", slot.slot ? `${span}${energy}${hours}.` : "No slot has run yet.");
  byId("figures").replaceChildren(...(site ? tilesInWatts(figures, site) : tilesInUnits(figures)));
}

export function drawPrices(slot) {
  const known = slot.stations.filter(Boolean);
  const grid = range(known.map((station) => station.grid_price));
  const drop = range(known.flatMap((station) => station.drop_prices));
  const tariff = slot.grid?.is_up ? `. Bill: tariff ${short(slot.grid.price_per_kwh)} a kWh` : "";
  const tradeoff = slot.policy === "maxweight" ? `, tradeoff ${slot.tradeoff}` : "";
  say("prices", `Cost: grid price ${grid}, drop price ${drop}${tradeoff}${tariff}`);
}
