// The buttons and the forms that change the run.

import { askFor } from "./api.js";
import { byId, html, say, setOptions } from "./dom.js";
import { picked } from "./picked.js";
import { whole } from "./words.js";

const MOST_PENDING = 3;

export function offerControls(state) {
  const menu = byId("change").elements.policy;
  menu.replaceChildren(menu.options[0], ...state.policies.map((name) => html("option", {}, name)));
  setOptions(byId("fault").elements.name, state.failable);
}

export const mayChange = (state) => state.may_control && !state.has_finished;

export function showControls(state, slot) {
  const hasEmulator = state.daemons.some((each) => each.role === "emulator") || !state.daemons.length;
  const canPause = state.clock === "lockstep" || slot?.state === "paused";
  byId("clock").hidden = !(mayChange(state) && hasEmulator && canPause);
  byId("change").hidden = byId("faults").hidden = !mayChange(state);
  if (!mayChange(state)) say("notice", state.has_finished ? "" : "These are an observer's keys, which can change nothing.");
}

export function drawPending({ pending, state }) {
  const next = pending.slice(0, MOST_PENDING).map((change) => `${change.what}, after slot ${whole(change.slot)}`);
  const more = pending.length > MOST_PENDING ? `; and ${whole(pending.length - MOST_PENDING)} more` : "";
  say("pending", pending.length ? `${state === "finished" ? "Never reached" : "Pending"}: ${next.join("; ")}${more}.` : "");
  byId("pending").hidden = !pending.length;
}

export function listenToControls(onDone) {
  async function control(change) {
    const describe = (made) => `After slot ${whole(made.slot)}: ${made.what}`;
    say("notice", await askFor(change).then(describe, (error) => error.message));
    onDone();
  }

  for (const action of ["Pause", "Step", "Resume"]) {
    byId(action).addEventListener("click", () => control({ action }));
  }
  byId("change").addEventListener("submit", (event) => {
    event.preventDefault();
    control(Object.fromEntries([...new FormData(event.target)].filter(([, value]) => value)));
    event.target.reset();
  });
  byId("fault").addEventListener("submit", (event) => {
    event.preventDefault();
    control({ [event.submitter.value]: event.target.elements.name.value });
    byId("faults").open = false;
    byId("faults").querySelector("summary").focus();
  });
  byId("record").addEventListener("click", () => control({ record_q: picked.user }));
}
