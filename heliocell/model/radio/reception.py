"""Reception: each served user's SINR in one slot, and whether its packet gets through."""

from heliocell.model.network import Links
from heliocell.model.radio.beams import received_power
from heliocell.model.radio.interference import noise_and_far_power
from heliocell.support.arrays import Bools, Floats, Ints, Samples
from heliocell.support.kernels import kernel


@kernel
def receive(
    links: Links,
    channel: Samples,
    power: Floats,
    user: Ints,
    beam: Samples,
    sinr: Floats,
    ack: Bools,
) -> None:
    """Each station's `sinr` and `ack` [B] at the user it serves, from the beams really sent.

    `power` is each station's share of full power, and 0 where it is off.
    """
    for b in range(len(power)):
        sinr[b], ack[b] = 0.0, False
        if not power[b]:
            continue
        k = user[b]
        signal, unwanted = 0.0, noise_and_far_power(links.far_gain[k], power)
        for link in range(links.station.shape[1]):
            sender = links.station[k, link]
            if sender == b:
                signal = received_power(channel[k, link], beam[b])
            elif power[sender]:
                unwanted += received_power(channel[k, link], beam[sender])
        sinr[b] = signal / unwanted
        ack[b] = sinr[b] >= links.threshold[k]
