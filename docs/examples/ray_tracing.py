"""Traces a Sionna RT scene, and writes street.toml and street.npy for heliocell to replay.

Run it where `sionna-rt` is installed. heliocell need not be there.
"""

from pathlib import Path

import numpy as np
from sionna import rt

# Positions are in the scene's metres. The street runs along x.
STATIONS = {"west": (-45, 7, 12), "east": (45, -7, 12)}
USERS = {
    "west": {"ue0": (-20, -4, 1.5), "ue1": (-5, 3, 1.5)},
    "east": {"ue2": (8, -3, 1.5), "ue3": (25, 5, 1.5)},
}
ANTENNAS, SLOTS, SLOT_MS, CARRIER_HZ, SPEED_M_S = 2, 2000, 1, 2.14e9, 3

scene = rt.load_scene(rt.scene.simple_street_canyon)
scene.frequency = CARRIER_HZ
scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=ANTENNAS, pattern="iso", polarization="V")
scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
scenario = f"""[radio]
antennas = {ANTENNAS}
slot_ms = {SLOT_MS}
tx_power_dbm = 0
noise_dbm = -97

[channel]
file = "street.npy"
axes = "sionna"
physical_gains = true
"""
# Both files must list the users in one order: station by station.
for station, place in STATIONS.items():
    scene.add(rt.Transmitter(station, position=list(place)))
    scenario += f'\n[[station]]\nname = "{station}"\nposition_m = {list(place[:2])}\n'
    for user, spot in USERS[station].items():
        scene.add(rt.Receiver(user, position=list(spot), velocity=[SPEED_M_S, 0, 0]))
        scenario += f'[[station.users]]\nname = "{user}"\nposition_m = {list(spot[:2])}\n'

# One subcarrier, at the carrier. Users move by Doppler alone, so the paths do not change.
channels = rt.PathSolver()(scene, max_depth=4).cfr(
    frequencies=[0.0],
    sampling_frequency=1000 / SLOT_MS,
    num_time_steps=SLOTS,
    normalize_delays=False,
    out_type="numpy",
)
np.save("street.npy", channels)
Path("street.toml").write_text(scenario)
print("Now run: heliocell compare street.toml")
