// The map is one stop for the Tab key, however many stations it has. Arrows move within it.

import { byId } from "./dom.js";
import { stationMarks, zoom } from "./map.js";
import { pick, picked } from "./picked.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOMS = { "+": 1, "=": 1, "-": -1 };

// The nearest station that way. One that is off to the side counts as further.
function nextStation([east, south]) {
  const marks = stationMarks();
  const from = marks.find((mark) => mark.station.name === picked.station).at;
  const ways = marks.map((mark) => {
    const [x, y] = [mark.at[0] - from[0], mark.at[1] - from[1]];
    return { name: mark.station.name, ahead: x * east + y * south, aside: Math.abs(x * south - y * east) };
  });
  const length = (way) => way.ahead + 1.5 * way.aside;
  return ways.filter((way) => way.ahead > 1).sort((a, b) => length(a) - length(b))[0]?.name;
}

export function listenToMapKeys() {
  byId("map").addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !picked.station) return;
    if (event.key in ZOOMS) zoom(ZOOMS[event.key]);
    else if (event.key in ARROWS) pick(nextStation(ARROWS[event.key]) ?? picked.station);
    else return;
    event.preventDefault();
  });
}
