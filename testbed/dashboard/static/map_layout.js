// Makes the map's elements for one size and zoom, in pixels, so that text is always readable.

import { svg } from "./dom.js";
import { cellsOf, clearestOffset, distance, onePerStretch, pointOf, separate, usualSpacing } from "./map_shapes.js";

const CLUSTER_TINTS = ["#eef3e6", "#f0ebf6", "#fbf3dd", "#e6f1f3", "#f8ebec", "#ebedf0"];
const MARGIN_PX = 16;
// By the pixels between neighbouring stations: whether there is room for all words, some or none.
const NEAR_PX = 140;
const FAR_PX = 58;

function sizesFor(spacingPx) {
  if (spacingPx >= NEAR_PX) return { level: "near", width: 54, height: 28, user: 11, letters: 7 };
  if (spacingPx >= FAR_PX) return { level: "middle", width: 36, height: 16, user: 7.5, letters: 5 };
  return { level: "far", width: 0.4 * spacingPx, height: 0.3 * spacingPx, user: 0.09 * spacingPx, letters: 5 };
}

const shortened = (name, letters) => (name.length > letters ? `${name.slice(0, letters - 1)}…` : name);

function scaleToFit(points, width, height) {
  const ends = [0, 1].map((axis) => [Math.min, Math.max].map((end) => end(...points.map((at) => at[axis]))));
  const room = [width, height].map((length) => Math.max(length - 2 * MARGIN_PX, 1));
  return {
    scale: Math.min(...ends.map(([least, most], axis) => room[axis] / (most - least))),
    middle: ends.map(([least, most]) => (least + most) / 2),
  };
}

function drawClusters(stations, cells, toPixels, size) {
  const names = [...new Set(stations.map((station) => station.cluster))];
  const floors = cells.map((corners, b) => svg("polygon", {
    class: "cell",
    points: corners.map((corner) => toPixels(corner.at)).join(" "),
    fill: CLUSTER_TINTS[names.indexOf(stations[b].cluster) % CLUSTER_TINTS.length],
  }, svg("title", {}, `Cluster ${stations[b].cluster}`)));
  const edges = cells.flatMap((corners, b) => corners.map((corner, n) => {
    const isInside = corner.neighbour?.cluster === stations[b].cluster;
    return isInside ? "" : `M${toPixels(corner.at)}L${toPixels(corners[(n + 1) % corners.length].at)}`;
  }));
  const labelled = onePerStretch(stations, cells);
  const labelPoints = labelled.map((station) => {
    const [x, y] = toPixels(pointOf(station));
    return [x, y - size.height / 2 - 11];
  });
  const prefix = size.level === "near" ? "cluster " : "";
  const labels = labelPoints.map(([x, y], n) =>
    svg("text", { class: "cluster-name", x, y }, prefix + shortened(labelled[n].cluster, 10)));
  return { ground: [...floors, svg("path", { class: "border", d: edges.join("") })], labels, labelPoints };
}

function drawStation(station, b, at, size) {
  const [x, y] = [-size.width / 2, -size.height / 2];
  const bar = { x, y: 1 - y, width: size.width, height: size.level === "far" ? 2 : 4 };
  const hasTwoLines = size.level === "near";
  const source = svg("text", { class: "source", y: 7, visibility: hasTwoLines ? "visible" : "hidden" });
  const charge = svg("rect", { class: "charge", ...bar });
  const tip = svg("title");
  const element = svg("g",
    { id: `station-${b}`, class: "station", role: "option", "aria-label": `station ${station.name}`, transform: `translate(${at})` },
    tip,
    svg("rect", { class: "ring", x: x - 3, y: y - 3, width: size.width + 6, height: size.height + bar.height + 7, rx: 4 }),
    svg("rect", { class: "box", x, y, width: size.width, height: size.height, rx: 2 }),
    svg("text", { class: "name", y: hasTwoLines ? -5 : 0 }, shortened(station.name, size.letters)),
    source, svg("rect", { class: "gauge", ...bar }), charge,
    svg("text", { class: "alarm", x: 5 - x, y }, "!"));
  return { station, at, element, tip, source, charge, barWidth: size.width };
}

function drawUser(user, at, stationAt, size, occupied) {
  const [disc, queue, tip] = [svg("circle", { r: size.user }), svg("text"), svg("title")];
  const words = shortened(user.name, 10);
  const [across, up] = [size.user + 3 + 3.2 * words.length, size.user + 7];
  const [x, y] = clearestOffset(at, [[0, -up], [0, up], [across, 0], [-across, 0]], occupied);
  const name = svg("text", { class: "user-name", x, y }, words);
  return {
    name: user.name, disc, queue, tip,
    link: svg("line", { class: "link", x1: stationAt[0], y1: stationAt[1], x2: at[0], y2: at[1] }),
    element: svg("g", { class: "user", "aria-label": `user ${user.name}`, transform: `translate(${at})` },
      tip, disc, queue, name),
  };
}

// The network's middle is at [0, 0]. Each of `marks` is a station's elements, with its users'.
export function layOut(stations, width, height, zoom) {
  const spacing = usualSpacing(stations);
  const cells = cellsOf(stations, spacing);
  const users = stations.flatMap((station) => station.users);
  const fit = scaleToFit([...cells.flat().map((corner) => corner.at), ...users.map(pointOf)], width, height);
  const toPixels = (point) => point.map((metres, axis) => zoom * fit.scale * (metres - fit.middle[axis]));
  const spacingPx = distance(toPixels([0, 0]), toPixels([spacing, 0]));
  const size = sizesFor(spacingPx);

  const clusters = drawClusters(stations, cells, toPixels, size);
  const marks = stations.map((station, b) => drawStation(station, b, toPixels(pointOf(station)), size));
  const places = new Map(users.map((user) => [user, toPixels(pointOf(user))]));
  const taken = [...marks.map((mark) => mark.at), ...(size.level === "far" ? [] : clusters.labelPoints)];
  separate([...places.values()], 2.2 * size.user, taken, size.width / 2 + size.user);
  const occupied = [...taken, ...places.values()];
  for (const mark of marks) {
    mark.users = mark.station.users.map((user) => drawUser(user, places.get(user), mark.at, size, occupied));
  }
  const ofUsers = (part) => marks.flatMap((mark) => mark.users.map((user) => user[part]));
  const elements = [
    ...clusters.ground, ...ofUsers("link"), ...clusters.labels, ...marks.map((mark) => mark.element), ...ofUsers("element"),
  ];
  return { marks, elements, level: size.level };
}
