"""Places stations and users, and groups neighbours."""

import math

import numpy as np

from heliocell.model.arrays import Floats
from heliocell.model.settings.sites import Layout, Station, User
from heliocell.model.streams import Stream, generator


def generate_stations(layout: Layout) -> list[Station]:
    """Stations `bs0`... with users `ue0`..., not yet in clusters."""
    rng = generator(layout.seed, Stream.LAYOUT)
    spacing_m = math.sqrt(3) * layout.cell_radius_m
    if layout.kind == "hexagonal":
        sites = _hexagonal_sites(layout.stations) * spacing_m
    else:  # A Poisson process given its count, in a disc of the hexagonal layout's density.
        area = layout.stations * math.sqrt(3) / 2 * spacing_m**2
        sites = _in_ring(rng, layout.stations, 0, math.sqrt(area / math.pi))
    stations, count = [], layout.users_per_station
    for b, site in enumerate(sites):
        if layout.kind == "poisson" and layout.user_distance_m is None:
            places = _in_voronoi_cell(rng, count, sites, b, 2 * layout.cell_radius_m)
        else:
            near, far = layout.user_distance_m or (0.8 * layout.cell_radius_m, layout.cell_radius_m)
            places = site + _in_ring(rng, count, near, far)
        users = [
            User(name=f"ue{b * count + k}", position_m=place.round(2).tolist())
            for k, place in enumerate(places)
        ]
        stations.append(Station(name=f"bs{b}", position_m=site.round(2).tolist(), users=users))
    return stations


def group_neighbours(positions_m: Floats, size: int) -> list[list[int]]:
    """Split stations into compact groups of `size`; the last may be smaller.

    Each group starts at the outermost station that is left, so that no station is stranded.
    """
    left = np.arange(len(positions_m))
    centre = positions_m.mean(axis=0)
    groups = []
    while len(left):
        group = [left[np.argmax(_distances(positions_m[left], centre))]]
        left = left[left != group[0]]
        while len(left) and len(group) < size:
            nearest = np.argmin(_distances(positions_m[left], positions_m[group].mean(axis=0)))
            group.append(left[nearest])
            left = np.delete(left, nearest)
        groups.append(sorted(map(int, group)))
    return groups


def _distances(points: Floats, origin: Floats) -> Floats:
    """Rounded, so that a tie falls to the lower index on every machine."""
    rounded: Floats = np.hypot(*(points - origin).T).round(1)
    return rounded


def _hexagonal_sites(count: int) -> Floats:
    """The `count` points of a unit triangular lattice that are nearest to the origin."""
    span = range(-math.isqrt(count) - 1, math.isqrt(count) + 2)
    axial = sorted((i * i + i * j + j * j, i, j) for i in span for j in span)[:count]
    return np.array([(i + j / 2, j * math.sqrt(3) / 2) for _, i, j in axial])


def _in_ring(rng: np.random.Generator, count: int, near: float, far: float) -> Floats:
    radius = np.sqrt(rng.uniform(near**2, far**2, count))
    angle = rng.uniform(0, 2 * math.pi, count)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def _in_voronoi_cell(
    rng: np.random.Generator, count: int, sites: Floats, station: int, reach_m: float
) -> Floats:
    """Uniform points within `reach_m` of a station that are nearer to it than to any other."""
    offsets = sites - sites[station]
    rivals = offsets[np.hypot(*offsets.T) <= 2 * reach_m]
    kept = np.empty((0, 2))
    while len(kept) < count:
        points = _in_ring(rng, 16 * count, 0, reach_m)
        own = (points @ rivals.T <= (rivals**2).sum(axis=1) / 2).all(axis=1)
        kept = np.vstack([kept, points[own]])
    placed: Floats = sites[station] + kept[:count]
    return placed
