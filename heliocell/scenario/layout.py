"""Places stations and users, and groups neighbours."""

from __future__ import annotations  # Keeps numpy.random out of agents.

import math

import numpy as np

from heliocell.scenario.settings.stations import Layout, Station, User
from heliocell.support.arrays import Floats, Ints
from heliocell.support.random_streams import Stream, generator

_TIGHTENING_PASSES = 8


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
    """Split stations into compact groups of `size`; one may be smaller."""
    left = np.lexsort(positions_m.round(1).T[::-1])  # From west to east.
    group_of = np.zeros(len(left), np.int64)
    for number in range(math.ceil(len(left) / size)):
        group, left = [left[0]], left[1:]
        while len(left) and len(group) < size:
            nearest = np.argmin(_distances(positions_m[left], positions_m[group].mean(axis=0)))
            group.append(left[nearest])
            left = np.delete(left, nearest)
        group_of[group] = number
    _tighten(positions_m, group_of)
    return [np.flatnonzero(group_of == number).tolist() for number in np.unique(group_of)]


def _tighten(positions_m: Floats, group_of: Ints) -> None:
    """Swap stations between groups while that brings them nearer to their groups' centres."""
    x, y = positions_m.T
    size = np.bincount(group_of)
    for _ in range(_TIGHTENING_PASSES):
        before = group_of.copy()
        for b in range(len(group_of)):
            centre_x, centre_y = (np.bincount(group_of, axis) / size for axis in (x, y))
            own, dx, dy = group_of[b], x - x[b], y - y[b]
            pull = (centre_x[own] - centre_x[group_of]) * dx + (
                centre_y[own] - centre_y[group_of]
            ) * dy
            gain = 2 * pull + (dx**2 + dy**2) * (1 / size[own] + 1 / size[group_of])
            gain = np.where(group_of == own, 0, gain).round(-2)
            if gain[other := int(np.argmax(gain))] > 0:
                group_of[[b, other]] = group_of[[other, b]]
        if (group_of == before).all():
            return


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
