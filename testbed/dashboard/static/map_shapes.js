// The map's geometry. A point is [x, y], with y pointing down as on a screen.

export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

export const pointOf = (site) => [site.x_m, -site.y_m];

// The usual distance between neighbouring stations, in metres.
export function usualSpacing(stations) {
  const points = stations.map(pointOf);
  const nearest = points.map((a) => Math.min(...points.map((b) => distance(a, b) || Infinity)));
  const median = nearest.sort((a, b) => a - b)[Math.floor(nearest.length / 2)];
  const reach = Math.max(1, ...stations[0].users.map((user) => distance(pointOf(user), points[0])));
  return Number.isFinite(median) ? median : 2 * reach;
}

// Keeps the part of a cell that is nearer to `own` than to `other`.
function cut(corners, own, other, neighbour) {
  const beyond = (point) => distance(point, own) ** 2 - distance(point, other) ** 2;
  return corners.flatMap((corner, n) => {
    const next = corners[(n + 1) % corners.length];
    const [here, there] = [beyond(corner.at), beyond(next.at)];
    const kept = here <= 0 ? [corner] : [];
    if (here <= 0 === there <= 0) return kept;
    const at = corner.at.map((start, axis) => start + ((next.at[axis] - start) * here) / (here - there));
    return [...kept, { at, neighbour: here <= 0 ? neighbour : corner.neighbour }];
  });
}

// Each station's cell: a hexagon, less what is nearer to another station. It is a list of corners.
// A corner's `neighbour` is the station beyond the edge that starts there, if there is one.
export function cellsOf(stations, spacing) {
  const radius = (1.02 * spacing) / Math.sqrt(3); // Neighbours must overlap, or they would not be cut.
  return stations.map((station) => {
    const own = pointOf(station);
    let corners = [0, 1, 2, 3, 4, 5].map((n) => ({
      at: [own[0] + radius * Math.sin((n * Math.PI) / 3), own[1] + radius * Math.cos((n * Math.PI) / 3)],
    }));
    for (const other of stations) {
      const apart = distance(own, pointOf(other));
      if (apart > 0 && apart < 2 * radius) corners = cut(corners, own, pointOf(other), other);
    }
    return corners;
  });
}

// One station from each stretch of a cluster's cells. A cluster need not be all in one piece.
export function onePerStretch(stations, cells) {
  const reached = new Set();
  function spread(station) {
    reached.add(station);
    for (const { neighbour } of cells[stations.indexOf(station)]) {
      if (neighbour?.cluster === station.cluster && !reached.has(neighbour)) spread(neighbour);
    }
  }

  return stations.filter((station) => {
    const isNew = !reached.has(station);
    if (isNew) spread(station);
    return isNew;
  });
}

// Of these `offsets` from `point`, the one that is furthest from all `others`.
export function clearestOffset(point, offsets, others) {
  const near = others.filter((other) => other !== point && distance(other, point) < 80);
  const room = ([x, y]) => Math.min(40, ...near.map((other) => distance(other, [point[0] + x, point[1] + y])));
  return offsets.reduce((best, offset) => (room(offset) > room(best) ? offset : best));
}

// Moves `points` until none is within `gap` of another, or within `clearance` of a `fixed` one.
export function separate(points, gap, fixed, clearance) {
  function push(point, from, least, share) {
    if (Math.abs(point[0] - from[0]) > least || Math.abs(point[1] - from[1]) > least) return;
    const angle = Math.atan2(point[1] - from[1], point[0] - from[0]);
    const step = share * Math.max(0, least - distance(point, from));
    point[0] += step * Math.cos(angle);
    point[1] += step * Math.sin(angle);
  }

  for (let pass = 0; pass < (points.length > 500 ? 2 : 12); pass++) {
    for (const point of points) {
      for (const other of points) if (other !== point) push(point, other, gap, 0.5);
      for (const other of fixed) push(point, other, clearance, 1);
    }
  }
}
