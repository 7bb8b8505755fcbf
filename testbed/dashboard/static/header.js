// What is running, and which slot the page shows.

import { byId, say } from "./dom.js";
import { counted, localTime, whole } from "./words.js";

// A lab's run is planned to be this long, which means that it has no end.
const ENDLESS_SLOTS = 1e12;

export function drawSetup(state) {
  const users = state.stations.flatMap((station) => station.users);
  const clusters = new Set(state.stations.map((station) => station.cluster));
  document.title = `${state.title} · heliocell`;
  say("title", `Scenario ${state.title}`);
  say("census", `${counted(state.stations.length, "station")} in ${counted(clusters.size, "cluster")}, ` +
    counted(users.length, "user"));
}

export function drawHeadline(state, slot) {
  const clock = state.clock === "realtime" ? "real time" : "lockstep";
  say("setup", `Policy ${slot.policy} · ${state.loop} loop · ${clock} · slots of ${state.slot_ms} ms`);
  const end = state.planned_slots < ENDLESS_SLOTS ? ` of ${whole(state.planned_slots)}` : "";
  const time = slot.totals?.site?.stations ? `Local time ${localTime(slot.grid.clock_s)} · ` : "";
  say("headline", `${time}Slot ${whole(slot.slot)}${end} · ${slot.state}`);
  // These stay buttons, as one that is disabled would lose the keyboard's focus.
  byId("Pause").classList.toggle("needless", ["paused", "last seen"].includes(slot.state));
  byId("Step").classList.toggle("needless", slot.state === "last seen");
  byId("Resume").classList.toggle("needless", ["running", "last seen"].includes(slot.state));
}
