// Which station, user and view the reader has picked, on the map or from the menus.

import { byId, setOptions } from "./dom.js";

export const picked = { station: "", user: "", view: "decision" };

const listeners = [];
let stations = [];

export const onPick = (listener) => listeners.push(listener);

const announce = () => listeners.forEach((listener) => listener());

// Without a user, it takes the station's first.
export function pick(stationName, userName) {
  const users = stations.find((each) => each.name === stationName).users.map((user) => user.name);
  if (stationName !== picked.station) setOptions(byId("user"), users);
  picked.station = byId("station").value = stationName;
  picked.user = byId("user").value = userName ?? users[0];
  announce();
}

export function offerPicks(state) {
  stations = state.stations;
  setOptions(byId("station"), stations.map((station) => station.name));
  picked.station = "";
  pick(stations[0].name);
}

byId("station").addEventListener("change", (event) => pick(event.target.value));
byId("user").addEventListener("change", (event) => pick(picked.station, event.target.value));
byId("views").addEventListener("change", (event) => {
  picked.view = event.target.value;
  announce();
});
