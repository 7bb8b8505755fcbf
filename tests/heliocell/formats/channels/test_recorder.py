import json
import tarfile

import numpy as np
import pytest
import sigmf
from hypothesis import given
from hypothesis import strategies as st

from heliocell import InputError, Simulation, load_scenario, simulate
from heliocell.formats.channels.recorder import ChannelRecorder
from heliocell.formats.channels.replay import ChannelReplay
from tests.support.paths import DATA
from tests.support.plain import gaussian
from tests.support.processes import heliocell_json

SHAPE = (8, 4, 2)
FORMAT_1 = DATA / "channels-1"


def frames(count):
    return (10 * gaussian(np.random.default_rng(0), count, *SHAPE)).astype(np.complex64)


@pytest.mark.parametrize("name", ["csi.npy", "csi.sigmf-meta"])
def test_a_recording_replays_to_the_same_decisions_and_is_never_overwritten(tmp_path, name):
    record = {"channel.record_file": str(tmp_path / name)}
    first = simulate(slots=250, overrides=record)
    with pytest.raises(InputError, match="File exists"):
        simulate(slots=1, overrides=record)
    replay = {"channel.file": str(tmp_path / name), "channel.gains": "scenario"}
    assert simulate(slots=250, overrides=replay).digest == first.digest


@pytest.mark.parametrize("name", ["ramp.npy", "ramp.sigmf-meta"])
def test_a_format_1_recording_opens_whole(name):
    replay = ChannelReplay(FORMAT_1 / name, SHAPE)
    samples = [replay.frame(slot) for slot in range(replay.count)]
    assert (np.ravel(samples) == np.arange(3 * 64) * (1 - 0.5j)).all()


def test_other_tools_read_what_was_flushed(tmp_path):
    recorders = [ChannelRecorder(tmp_path / name, SHAPE, 10) for name in ("a.npy", "a.sigmf-meta")]
    for frame in frames(130):
        for recorder in recorders:
            recorder.add(frame)
    assert (np.load(tmp_path / "a.npy") == frames(130)[:100]).all()
    for recorder in recorders:
        recorder.close()
    theirs = sigmf.fromfile(tmp_path / "a.sigmf-meta")
    theirs.validate()
    assert (theirs.read_samples(0, 130).reshape(-1, *SHAPE) == frames(130)).all()


def test_integer_samples_in_an_archive(tmp_path):
    meta = {"global": {"core:datatype": "ci16_le", "core:version": "1.2.5"}, "captures": []}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(meta), "utf-16")
    np.tile([16384, -8192], 128).astype("<i2").tofile(tmp_path / "a.sigmf-data")
    assert (ChannelReplay(tmp_path / "a.sigmf-data", SHAPE).frame(5) == 0.5 - 0.25j).all()
    with tarfile.open(tmp_path / "a.sigmf", "w") as archive:
        for ending in ("meta", "data"):
            archive.add(tmp_path / f"a.sigmf-{ending}", f"a/a.sigmf-{ending}")
    assert (ChannelReplay(tmp_path / "a.sigmf", SHAPE).frame(1) == 0.5 - 0.25j).all()


def test_a_recording_of_another_network_is_refused(tmp_path):
    np.save(tmp_path / "a.npy", frames(3))
    with pytest.raises(InputError, match=r"channel.file: .*\[3, 8, 4, 2\].*\[2, 2, 1\]"):
        simulate("two-stations", overrides={"channel.file": str(tmp_path / "a.npy")})


facts = st.dictionaries(
    st.sampled_from(
        ["core:datatype", "core:num_channels", "core:trailing_bytes", "heliocell:shape"]
    ),
    st.sampled_from(["cf32_le", "ci16_be", "ru8", 0, 1, 7, -8, None, [1]]),
)


@given(facts | st.binary(max_size=9), st.sampled_from(["a.sigmf-meta", "a.npy", "a.sigmf"]))
def test_any_file_gives_frames_or_an_input_error(tmp_path, content, name):
    is_bytes = isinstance(content, bytes)
    (tmp_path / name).write_bytes(
        content if is_bytes else json.dumps({"global": content, "captures": []}).encode()
    )
    frames(2).tofile(tmp_path / "a.sigmf-data")
    try:
        replay = ChannelReplay(tmp_path / name, SHAPE)
    except InputError:
        return
    assert replay.frame(9).shape == SHAPE


def test_long_term_gains_come_from_the_measurements(tmp_path):
    measured = frames(600)
    measured[:, 3] /= 100
    np.save(tmp_path / "a.npy", measured)
    simulation = Simulation(
        load_scenario("lab4", {"channel.file": str(tmp_path / "a.npy"), "run.slots": 600})
    )
    simulation.run()
    gain = simulation.world.network.links.gain
    np.testing.assert_allclose(gain[3], 0.01, rtol=0.15)
    np.testing.assert_allclose(gain[4], 100, rtol=0.15)


@pytest.mark.slow
def test_nan_and_singular_channels_are_counted_and_daemons_still_match(tmp_path):
    measured = frames(300)
    measured[[0, 40], 0, 0, 0] = np.nan, np.inf
    measured[50], measured[60] = 0, 1
    np.save(tmp_path / "a.npy", measured)
    arguments = ["--slots", 300, "--policy", "cell", "--set", f"channel.file={tmp_path / 'a.npy'}"]
    ran, simulated = heliocell_json("run", *arguments), heliocell_json("simulate", *arguments)
    assert ran["faults"] == simulated["faults"] == {"nan_channel": 2, "singular_channel": 2}
    assert ran["digest"] == simulated["digest"] and ran["packets"]["delivered"] > 100
