"""Reception: each served user's SINR in one slot, and whether its packet gets through."""

import numpy as np

from heliocell.model.commands import Commands, JointBeams
from heliocell.model.network import Links, Network
from heliocell.model.radio.beams import received_amplitude, received_power
from heliocell.model.radio.interference import noise_and_far_power
from heliocell.support.arrays import Bools, Complexes, Floats, Ints, Samples
from heliocell.support.kernels import kernel


@kernel
def receive(
    links: Links,
    channel: Samples,
    power: Floats,
    user: Ints,
    beam: Samples,
    background: Floats,
    sinr: Floats,
    ack: Bools,
) -> None:
    """Each station's `sinr` and `ack` [B] at the user it serves, from the beams really sent.

    `power` is each station's share of full power, and 0 where it is off. `background` is what
    its user hears besides the noise and the data.
    """
    for b in range(len(power)):
        sinr[b], ack[b] = 0.0, False
        if not power[b]:
            continue
        k = user[b]
        signal, unwanted = 0.0, noise_and_far_power(links.far_gain[k], power) + background[b]
        for link in range(links.station.shape[1]):
            sender = links.station[k, link]
            if sender == b:
                signal = received_power(channel[k, link], beam[b])
            elif power[sender]:
                unwanted += received_power(channel[k, link], beam[sender])
        sinr[b] = signal / unwanted
        ack[b] = sinr[b] >= links.threshold[k]


def signal_interference(links: Links, user: Ints, air_shares: Floats) -> Floats:
    """[B] what each station's user hears of the stations that send only their signals.

    Those go out over all directions, so they arrive with their mean power.
    """
    heard: Floats = (links.gain[user] * air_shares[links.station[user]]).sum(axis=1)
    return heard + (links.far_gain[user] * air_shares).sum(axis=1) if links.far_gain.size else heard


def stream_gains(
    network: Network,
    channel: Samples,
    power: Floats,
    user: Ints,
    commands: Commands,
    background: Floats,
) -> Floats:
    """[B, B]: the power at each station's user of what is sent to each station's user.

    A *stream* is one user's data. What several stations send of it adds up as amplitudes. Gains are
    over the noise, which includes far stations, and streams whose own station does not send them.
    """
    count = network.station_count
    joint = commands.joint or JointBeams.empty(count, 0, network.radio.antennas)
    gains, amplitudes = np.zeros((count, count)), np.zeros(network.user_count, np.complex128)
    sent = power, user, commands.beam, joint, background
    _add_streams(network.links, network.station_of, channel, *sent, amplitudes, gains)
    return gains


def sinr_from(gains: Floats) -> Floats:
    signal = gains.diagonal()
    sinr: Floats = signal / (1 + (gains - np.diag(signal)).sum(axis=1))
    return sinr


@kernel
def _add_streams(
    links: Links,
    station_of: Ints,
    channel: Samples,
    power: Floats,
    user: Ints,
    beam: Samples,
    joint: JointBeams,
    background: Floats,
    amplitudes: Complexes,
    gains: Floats,
) -> None:
    for b in range(len(power)):
        if not power[b]:
            continue
        k = user[b]
        amplitudes[:] = 0
        for link, sender in enumerate(links.station[k]):
            if power[sender]:
                amplitudes[user[sender]] += received_amplitude(channel[k, link], beam[sender])
                for n, other in enumerate(joint.user[sender]):
                    if other >= 0:
                        amplitudes[other] += received_amplitude(
                            channel[k, link], joint.beam[sender, n]
                        )
        noise = noise_and_far_power(links.far_gain[k], power) + background[b]
        for other, amplitude in enumerate(amplitudes):
            received = amplitude.real**2 + amplitude.imag**2
            if user[station_of[other]] == other:
                gains[b, station_of[other]] = received
            else:
                noise += received
        for sender in range(len(power)):
            gains[b, sender] /= noise
