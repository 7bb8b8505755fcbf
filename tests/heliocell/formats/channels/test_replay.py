"""Channels as other tools save them."""

import json
import shutil
import tarfile
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from heliocell import InputError, load_scenario, simulate
from heliocell.formats.channels.recorder import ChannelRecorder
from heliocell.formats.channels.replay import ChannelReplay
from heliocell.formats.channels.sigmf import recording_files
from heliocell.scenario.settings.hardware import Channel
from testbed.doctor.channels import check_recording
from testbed.doctor.finding import Finding
from tests.support.paths import DATA
from tests.support.plain import gaussian

FILES = DATA / "channels"
SHAPE = (4, 3, 2)
H = gaussian(np.random.default_rng(0), 5, *SHAPE).astype(np.complex64)


def read(path, shape=SHAPE, **keys):
    replay = ChannelReplay(path, shape, Channel(**keys))
    return np.array([replay.frame(slot) for slot in range(replay.count)])


@pytest.mark.parametrize(
    ("name", "keys", "slots"),
    [
        ("H.mat", {}, range(10)),
        ("H.npz", {}, range(10)),
        ("packed.sigmf.gz", {}, range(10)),
        ("ncd.sigmf-meta", {}, range(10)),
        ("ncd.cfile", {}, range(10)),
        ("start3.sigmf-meta", {}, range(10)),
        ("drop.sigmf-meta", {}, [0, 1, 2, 3, 4, 6, 7, 8, 9]),
        ("two-mixed.sigmf", {"variable": "a"}, range(10)),
    ],
)
def test_each_file_gives_the_same_frames(name, keys, slots):
    frames = np.fromfile(FILES / "ncd.cfile", "<c8").reshape(10, 2, 2, 2)
    assert (read(FILES / name, (2, 2, 2), **keys) == frames[list(slots)]).all()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("four.sigmf-meta", "has 4 channels.*Record 8"),
        ("two-mixed.sigmf", "several recordings. Set channel.variable to one of: a, b"),
        ("absent.mat", "absent.mat: No such file"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        read(FILES / name, (2, 2, 2))


def test_a_wrong_scale_is_named_with_the_keys_that_mend_it(caplog):
    keys = {"radio.antennas": 2, "channel.file": str(FILES / "pathgain.npy")}
    check_recording(load_scenario("two-stations", keys), finding := Finding("recording"))
    assert "channel.gain_db = 149 " in finding.fixes[0] and "scale is wrong" in caplog.text
    runs = [
        simulate("two-stations", slots=100, overrides=keys | mended)
        for mended in ({"channel.gain_db": 149}, {"channel.physical_gains": True})
    ]
    assert runs[0].digest == runs[1].digest and runs[0].packets["delivered"] > 20
    assert caplog.text.count("scale is wrong") == 1


def test_hdf5_and_matlab_s_version_7_3(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["run/h"], file["run/positions"] = H, np.zeros(3)
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        stored = np.rec.fromarrays([H.real.T, H.imag.T], names="real,imag")
        file.create_dataset("H", data=stored).attrs["MATLAB_class"] = "single"
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert (read(tmp_path / "a.h5") == H).all() and (read(tmp_path / "a.mat") == H).all()
    assert (read(tmp_path / "a.h5", variable="/run/h") == H).all()


def test_one_of_several_variables_is_named(tmp_path):
    savemat(tmp_path / "a.mat", {"run": {"H": H, "G": 2 * H}, "fc": 2e9})
    np.savez_compressed(tmp_path / "a.npz", H=H, G=2 * H, fc=2e9)
    for name, prefix in (("a.mat", "run."), ("a.npz", "")):
        assert (read(tmp_path / name, variable=f"{prefix}G") == 2 * H).all()
        with pytest.raises(InputError, match=f"variable to one of: {prefix}H, {prefix}G.$"):
            read(tmp_path / name)
        with pytest.raises(InputError, match="has no variable 'h2'"):
            read(tmp_path / name, variable="h2")


def with_axis(array, axis, scales):
    return np.stack([scale * array for scale in scales], axis)


BY_USER = with_axis(H.transpose(1, 2, 3, 0), 1, [1, 9])  # [users, their antennas, ..., slots]


@pytest.mark.parametrize(
    ("array", "axes", "frames"),
    [
        (with_axis(BY_USER, -1, [1, 9, 9]), "sionna", H),
        (with_axis(with_axis(BY_USER, -1, [1, 9]), 0, [1, 2]), "sionna", np.vstack([H, 2 * H])),
        (with_axis(BY_USER, 4, [0.5, 0.25, 0.25]), "sionna-cir", H),
        (with_axis(BY_USER.transpose(2, 0, 1, 3, 4), 4, [1, 9]), "deepmimo", H),
        (BY_USER.transpose(2, 0, 1, 3, 4), "deepmimo", H[:1]),
        (BY_USER.transpose(2, 0, 1, 3, 4), "stations,users,1,antennas,slots", 9 * H),
        (np.stack([H.real, H.imag], 1), ["slots", "iq", "users", "stations", "antennas"], H),
    ],
    ids=range(7),
)
def test_other_orders_of_axes(tmp_path, array, axes, frames):
    np.save(tmp_path / "a.npy", array)
    np.testing.assert_allclose(read(tmp_path / "a.npy", axes=axes), frames, rtol=1e-6)
    with pytest.raises(InputError, match=r"channel\.axes"):
        read(tmp_path / "a.npy")


def test_deepmimo_s_array_for_each_station(tmp_path):
    np.savez(tmp_path / "a.npz", **{f"bs{b}": BY_USER[:, :, b] for b in range(3)})
    keys = {"variable": ["bs0", "bs1", "bs2"], "axes": "deepmimo"}
    assert (read(tmp_path / "a.npz", **keys) == H[:1]).all()


def deepmimo_keys(folder, subcarriers):
    """As it gives one path of -130 dB to each link: the amplitude is √(power / subcarriers)."""
    np.save(folder / "a.npy", np.full((2, 2, 1, 2, 1), np.sqrt(1e-13 / subcarriers), np.complex64))
    channel = {"file": str(folder / "a.npy"), "axes": "deepmimo", "physical_gains": True}
    radio = {"radio.antennas": 2, "radio.tx_power_dbm": 50, "radio.noise_dbm": -100}
    return radio | {f"channel.{key}": value for key, value in channel.items()}


@pytest.mark.parametrize("subcarriers", [1, 64, 512])
def test_deepmimo_s_power_is_gathered_from_its_subcarriers(tmp_path, caplog, subcarriers):
    keys = deepmimo_keys(tmp_path, subcarriers) | {"channel.subcarriers": subcarriers}
    check_recording(load_scenario("two-stations", keys), finding := Finding("recording"))
    assert finding.heard[1].count(" 20.0 dB") == 2
    assert not finding.fixes and "subcarriers" not in caplog.text


def test_deepmimo_s_gains_are_not_taken_as_physical_without_a_word(tmp_path, caplog):
    keys = deepmimo_keys(tmp_path, 512)
    simulate("two-stations", slots=1, overrides=keys)
    assert "27 dB weak. Set channel.subcarriers" in caplog.text
    check_recording(load_scenario("two-stations", keys), finding := Finding("recording"))
    assert finding.heard[1].count(" -7.1 dB") == 2 and "channel.subcarriers" in finding.fixes[0]


def test_matlab_drops_a_last_axis_of_one_antenna(tmp_path):
    savemat(tmp_path / "a.mat", {"H": H[..., 0]})
    assert (read(tmp_path / "a.mat", (4, 3, 1)) == H[..., :1]).all()


def test_raw_samples(tmp_path):
    (tmp_path / "a.cfile").write_bytes(H.tobytes() + b"cut short")
    H.transpose(0, 3, 2, 1).astype(">c16").tofile(tmp_path / "a.samples")
    np.tile([192, 96], 24).astype("u1").tofile(tmp_path / "a.cu8")
    assert (read(tmp_path / "a.cfile") == H).all()
    assert (read(tmp_path / "a.cu8") == 0.5 - 0.25j).all()
    keys = {"datatype": "cf64_be", "axes": "slots antennas stations users"}
    assert (read(tmp_path / "a.samples", **keys) == H).all()
    with pytest.raises(InputError, match=r"set channel\.datatype"):
        read(tmp_path / "a.samples")


def sigmf_pair(folder, data, captures, **facts):
    facts = {f"core:{key}": value for key, value in {"datatype": "cf32_le", **facts}.items()}
    captures = [{f"core:{key}": value for key, value in each.items()} for each in captures]
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": facts, "captures": captures}))
    (folder / "a.sigmf-data").write_bytes(data)
    return folder / "a.sigmf-meta"


FLAT = H.ravel()


@pytest.mark.parametrize(
    ("data", "captures", "facts", "frames"),
    [
        (FLAT[5:].tobytes(), [{"sample_start": 0, "global_index": 5}], {}, H[1:]),
        (FLAT.tobytes(), [{"sample_start": 0}, {"sample_start": 7}], {}, H),
        (FLAT.tobytes(), [{"sample_start": 500}], {"offset": 500}, H),
        (FLAT.tobytes(), [{"sample_start": 2}], {"num_channels": 24}, H[2:]),
        (
            np.delete(FLAT, range(30, 35)).tobytes(),
            [{"sample_start": 0}, {"sample_start": 30, "global_index": 35}],
            {},
            H[[0, 2, 3, 4]],
        ),
        (
            b"abc" + FLAT[:7].tobytes() + b"de" + FLAT[7:].tobytes(),
            [{"sample_start": 0, "header_bytes": 3}, {"sample_start": 7, "header_bytes": 2}],
            {},
            H,
        ),
    ],
    ids=range(6),
)
def test_sigmf_s_captures_are_obeyed(tmp_path, data, captures, facts, frames):
    assert np.array_equal(read(sigmf_pair(tmp_path, data, captures, **facts)), frames)


def test_archives_compressed_in_other_ways(tmp_path):
    pair = recording_files(sigmf_pair(tmp_path, FLAT.tobytes(), []))
    with (
        tarfile.open(tmp_path / "a.sigmf.xz", "w:xz") as tar,
        zipfile.ZipFile(tmp_path / "a.sigmf.zip", "w") as zipped,
    ):
        for path in pair:
            tar.add(path, f"a/{path.name}"), zipped.write(path, f"a/{path.name}")
    assert (read(tmp_path / "a.sigmf.xz") == H).all() and (
        read(tmp_path / "a.sigmf.zip") == H
    ).all()


def test_a_recording_s_files_include_the_dataset_that_it_names():
    assert [path.name for path in recording_files(FILES / "ncd.sigmf-meta")] == [
        "ncd.sigmf-meta",
        "ncd.cfile",
    ]
    assert recording_files(FILES / "H.mat") == [FILES / "H.mat"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("H.mat", "cannot be read as MATLAB"),
        ("H.npz", "cannot be read as"),
        ("packed.sigmf.gz", "cannot be read as a SigMF archive"),
        ("pathgain.npy", "cannot be read as .npy"),
    ],
)
def test_a_file_that_is_cut_short_names_its_format(tmp_path, name, cause):
    (tmp_path / name).write_bytes((FILES / name).read_bytes()[:300])
    with pytest.raises(InputError, match=cause):
        read(tmp_path / name, (2, 2, 2))


def test_a_format_that_is_not_read_is_named(tmp_path):
    with pytest.raises(InputError, match="is a Python pickle"):
        read(Path(shutil.copy(FILES / "H.mat", tmp_path / "H.pkl")))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"axes": "siona"}, "Did you mean 'sionna'"),
        ({"axes": ["users", "users"]}, "names 'users' twice"),
        ({"variable": 3}, "is not a name"),
        ({"datatype": "rf32_le"}, "complex SigMF datatype"),
        ({"physical_gains": True, "apply_path_loss": True}, "Remove apply_path_loss"),
    ],
)
def test_bad_keys_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario("lab4", {"channel": keys})


def test_a_compound_type_is_complex_only_if_its_fields_say_so(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["iq"] = np.rec.fromarrays([H.imag, H.real], names="Q,I")
        file["polar"] = np.rec.fromarrays([abs(H), np.angle(H)], names="size,phase")
    assert (read(tmp_path / "a.h5") == H).all()
    with pytest.raises(InputError, match="Save complex numbers"):
        read(tmp_path / "a.h5", variable="polar")


def test_a_recording_never_replaces_metadata_and_a_missing_file_is_not_its_namesake(tmp_path):
    meta = Path(shutil.copy(FILES / "ncd.sigmf-meta", tmp_path))
    with pytest.raises(InputError, match="File exists"):
        ChannelRecorder(meta, SHAPE, 1)
    with pytest.raises(InputError, match="No such file"):
        read(FILES / "ncd.npy", (2, 2, 2))
