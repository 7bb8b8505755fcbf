// Which station, user and view the reader has picked, on the map or from the menus.
// The page's address has them too, so that they outlast a reload and can be sent to a colleague.

import { byId, setOptions } from "./dom.js";

export const picked = { station: "", user: "", view: "decision" };

const listeners = [];
let stations = [];

export const onPick = (listener) => listeners.push(listener);

function announce() {
  history.replaceState(null, "", `#${new URLSearchParams({ user: picked.user, view: picked.view })}`);
  listeners.forEach((listener) => listener());
}

// Without a user, it takes the station's first.
export function pick(stationName, userName) {
  const users = stations.find((each) => each.name === stationName).users.map((user) => user.name);
  if (stationName !== picked.station) setOptions(byId("user"), users);
  picked.station = byId("station").value = stationName;
  picked.user = byId("user").value = userName ?? users[0];
  announce();
}

function pickFromAddress() {
  if (!stations.length) return;
  const wanted = new URLSearchParams(location.hash.slice(1));
  const view = [...byId("views").querySelectorAll("input")].find((each) => each.value === wanted.get("view"));
  if (view) [view.checked, picked.view] = [true, view.value];
  const home = stations.find((station) => station.users.some((user) => user.name === wanted.get("user")));
  pick((home ?? stations[0]).name, home && wanted.get("user"));
}

export function offerPicks(state) {
  stations = state.stations;
  setOptions(byId("station"), stations.map((station) => station.name));
  picked.station = "";
  pickFromAddress();
}

addEventListener("hashchange", pickFromAddress);
byId("station").addEventListener("change", (event) => pick(event.target.value));
byId("user").addEventListener("change", (event) => pick(picked.station, event.target.value));
byId("views").addEventListener("change", (event) => {
  picked.view = event.target.value;
  announce();
});
