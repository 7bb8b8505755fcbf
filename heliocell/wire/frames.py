"""The cluster loop's backhaul messages as protobuf frames, and back.

Each reader raises `ValueError` for a frame that cannot be used. Each writer fills its frame in
place, because protobuf copies a message that is passed in.
"""

import math

from heliocell.control.messages import Announcement, Bid, Grant, Transmission
from heliocell.control.prices import LEVELS
from heliocell.wire.arrays import (
    checked_deadline,
    checked_numbers,
    checked_samples,
    pack_flags,
    unpack_flags,
    unpack_gains,
)
from heliocell.wire.shapes import StationShape
from heliocell.wire.v1.backhaul_pb2 import Frame
from heliocell.wire.v1.radio_pb2 import JointBeam


def write_bid(bid: Bid, to_cm: bool) -> Frame:
    """`weights` are the kind that the receiver uses. The other kind is sent if it differs."""
    frame = Frame(run=bid.run, slot=bid.slot, deadline_ms=bid.deadline_ms)
    body = frame.bid
    body.on_price = bid.on_price
    body.weights.extend(bid.schedule_weights if to_cm else bid.dtx_weights)
    if bid.dtx_weights != bid.schedule_weights:
        body.other_weights.extend(bid.dtx_weights if to_cm else bid.schedule_weights)
    if bid.csi is not None:
        body.csi = bid.csi
    if bid.gains is not None:
        body.gains.extend(bid.gains.ravel().tolist())
    if bid.off_unless_told:
        body.off_unless_told = True
    return frame


def read_bid(frame: Frame, shape: StationShape, at_cm: bool) -> Bid:
    body = frame.bid
    if not math.isfinite(body.on_price):
        raise ValueError(f"the on-price is {body.on_price}")
    weights = other = checked_numbers(body.weights, shape.users, "the weights")
    if body.other_weights:
        other = checked_numbers(body.other_weights, shape.users, "the other weights")
    dtx_weights, schedule_weights = (other, weights) if at_cm else (weights, other)
    return Bid(
        shape.station,
        frame.run,
        frame.slot,
        checked_deadline(frame.deadline_ms),
        body.on_price,
        dtx_weights,
        schedule_weights,
        checked_samples(body.csi, shape.csi, "the CSI") if at_cm else None,
        unpack_gains(body.gains, shape.users, shape.stations),
        body.off_unless_told,
    )


def write_announcement(announcement: Announcement) -> Frame:
    frame = Frame(run=announcement.run, slot=announcement.slot)
    body = frame.pattern
    body.on, body.idle = pack_flags(announcement.on), pack_flags(announcement.idle)
    body.bid_is_late, body.unheard = (
        pack_flags(announcement.bid_is_late),
        pack_flags(announcement.unheard),
    )
    body.is_rotation = announcement.is_rotation
    body.tolls.extend(announcement.tolls)
    return frame


def read_announcement(frame: Frame, shape: StationShape) -> Announcement:
    """`shape` is that of any station of the cluster."""
    body = frame.pattern
    on = unpack_flags(body.on, shape.stations)
    tolls = checked_numbers(body.tolls, shape.cluster_users, "tolls")
    idle, bid_is_late, unheard = (
        unpack_flags(flags, shape.stations) if flags else None
        for flags in (body.idle, body.bid_is_late, body.unheard)
    )
    return Announcement(
        frame.run, frame.slot, on, tolls, idle, bid_is_late, unheard, body.is_rotation
    )


def write_grant(grant: Grant) -> Frame:
    frame = Frame(run=grant.run, slot=grant.slot)
    body = frame.grant
    body.pattern, body.follows_bsc = pack_flags(grant.pattern), grant.follows_bsc
    body.by_prices = grant.by_prices
    body.tolls.extend(grant.tolls)
    if grant.interference:
        body.interference.extend(grant.interference)
    if grant.transmission:
        body.on, body.user = True, grant.transmission.user
        body.beam, body.joint_signal = grant.transmission.beam, grant.joint_signal
        for user, beam in grant.transmission.joint:
            body.joint.add(user=user, beam=beam)
    return frame


def read_grant(frame: Frame, shape: StationShape) -> Grant:
    body, transmission = frame.grant, None
    if body.on:
        if body.user >= shape.users:
            raise ValueError(f"there is no user number {body.user}")
        beam = checked_samples(body.beam, (shape.antennas,), "the beam")
        joint = tuple(_read_joint_beam(each, shape) for each in body.joint)
        transmission = Transmission(body.user, beam, joint=joint)
    tolls = checked_numbers(body.tolls, shape.users, "tolls")
    pattern = unpack_flags(body.pattern or bytes(shape.stations), shape.stations)
    interference = body.interference[:]
    if interference:
        checked_numbers(body.interference, len(LEVELS), "the interference")
        if interference != sorted(interference) or interference[0] < 0:
            raise ValueError("the quantiles of the interference do not rise from 0")
    if not 0 <= body.joint_signal < math.inf:
        raise ValueError(f"the joint signal is {body.joint_signal}")
    flags, link = (body.follows_bsc, body.by_prices), (tuple(interference), body.joint_signal)
    return Grant(frame.run, frame.slot, transmission, tolls, pattern, *flags, *link)


def _read_joint_beam(sent: JointBeam, shape: StationShape) -> tuple[int, bytes]:
    if sent.user >= shape.cluster_users:
        raise ValueError(f"the cluster has no user number {sent.user}")
    return sent.user, checked_samples(sent.beam, (shape.antennas,), "a joint beam")
