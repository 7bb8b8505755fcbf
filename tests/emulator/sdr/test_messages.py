import json
import struct
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator.sdr.framing import Framer, pilot_sequences
from emulator.sdr.messages import decode_pdu, decode_stream
from emulator.sdr.pmt import decode
from heliocell.scenario.settings.hardware import Channel
from tests.support.paths import DATA
from tests.support.plain import gaussian

CAPTURES = json.loads((DATA / "gnuradio-frames.json").read_text())
BODIES = [bytes.fromhex(capture["frames_hex"][-1]) for capture in CAPTURES]
SHAPE = (2, 1, 3)


def tagged(offset, samples, *tags):
    return (
        struct.pack("<HBQQ", 0x5FF0, 1, offset, len(tags))
        + b"".join(tags)
        + samples.astype("<c8").tobytes()
    )


@pytest.mark.parametrize("capture", CAPTURES, ids=lambda capture: capture["name"])
def test_every_capture_decodes_to_what_was_sent(capture):
    parts, sent = list(map(bytes.fromhex, capture["frames_hex"])), capture["expected"]
    if capture["name"].startswith("stream"):
        settings = Channel(key=sent["key"] or "", pass_tags=sent["pass_tags"], vlen=sent["vlen"])
        decoded = decode_stream(parts, settings)
        assert [tag._asdict() for tag in decoded.tags] == sent["tags"]
        assert decoded.offset == sent.get("stream_offset")
    else:
        decoded = decode_pdu(parts[0], "3.10.5")
        assert decoded.metadata == sent.get("metadata")
    assert decoded.samples.tolist() == [complex(*pair) for pair in sent["samples"]]


@pytest.mark.parametrize(
    ("layout", "element"),
    [
        ("3.8", struct.pack(">dd", 1, 2)),
        ("3.9", struct.pack(">ff", 2, 1)),
        ("3.10.5", struct.pack(">ff", 1, 2)),
    ],
)
def test_all_three_layouts_in_pdus_and_in_tags(layout, element):
    vector = bytes.fromhex("0a0a 00000006 0100") + element * 6
    old_dictionary = bytes.fromhex("07 07 02000161 0300000001 06")
    pdu = decode_pdu(b"\x07" + old_dictionary + vector, layout)
    assert pdu.metadata == {"a": 1} and pdu.samples.tolist() == [1 + 2j] * 6
    framer = Framer(Channel(pass_tags=True, tag="taps", pmt=layout), SHAPE)
    framer.feed([tagged(0, np.zeros(5), bytes(8) + b"\x02\x00\x04taps" + vector + b"\x01")])
    assert (framer.take() == 1 + 2j).all()


def test_an_unexpected_tag_header_names_pass_tags():
    for body in (BODIES[1], BODIES[2], tagged(0, np.ones(2), bytes(8) + b"\x02\x00\x00\x01\x01")):
        with pytest.raises(ValueError, match="pass_tags = true"):
            decode_stream([body], Channel())
    with pytest.raises(ValueError, match="pass_tags = false"):
        decode_stream([BODIES[0]], Channel(pass_tags=True))


@given(st.lists(st.integers(0, 60), max_size=8), st.booleans())
def test_frames_may_straddle_messages(cuts, pass_tags):
    stream, framer = np.arange(60) + 1j, Framer(Channel(pass_tags=pass_tags), SHAPE)
    for start, end in pairwise(sorted({0, 60, *cuts})):
        part = stream[start:end]
        framer.feed([tagged(start, part) if pass_tags else part.astype("<c8").tobytes()])
        if end >= 6:
            assert framer.take().ravel().tolist() == stream[end // 6 * 6 - 6 :][:6].tolist()
    assert (framer.frames, framer.gaps) == (10, 0)


def test_a_late_subscriber_takes_the_newest_whole_frame_and_counts_the_rest():
    stream, framer = np.arange(100) + 0j, Framer(Channel(pass_tags=True), SHAPE)
    for start, end in ((8, 10), (10, 27), (40, 50)):
        framer.feed([tagged(start, stream[start:end])])
    assert framer.take().ravel().real.tolist() == [42, 43, 44, 45, 46, 47]
    assert (framer.frames, framer.skipped, framer.gaps) == (3, 2, 1)


def test_offsets_in_vectors_name_vlen():
    framer = Framer(Channel(pass_tags=True), SHAPE)
    framer.feed([tagged(0, np.ones(6))])
    with pytest.raises(ValueError, match="vlen = 6"):
        framer.feed([tagged(1, np.ones(6))])


def test_a_sink_of_floats_is_known_by_its_offsets():
    framer = Framer(Channel(pass_tags=True), SHAPE)
    for offset in (0, 12, 24):
        framer.feed([tagged(offset, np.ones(6))])
    for offset in (36, 48):
        with pytest.raises(ValueError, match="set the sink's type to complex"):
            framer.feed([tagged(offset, np.ones(6))])
    assert not framer.is_fresh


def test_another_key_is_ignored():
    assert decode_stream([b"csi2", BODIES[0]], Channel(key="csi")) is None


def test_channels_are_estimated_from_pilots():
    rng = np.random.default_rng(0)
    channel = gaussian(rng, 2, 3)
    heard = channel @ pilot_sequences(3, 400) + gaussian(rng, 2, 400)
    framer = Framer(Channel(pilot_length=400), SHAPE)
    framer.feed([heard.astype("<c8").tobytes()])
    assert np.abs(framer.take().reshape(2, 3) - channel).max() < 3 / np.sqrt(400)


@pytest.mark.parametrize(
    "data",
    [
        b"\x08\x00\x00\x00\x01" * 9999,
        b"\x08\xff\xff\xff\xff" + bytes(10**6),
        b"\x0a\x0a\xff\xff\xff\xff\x00",
        b"\x07" * 9999,
    ],
    ids=range(4),
)
def test_oversized_and_deep_pmts_are_refused(data):
    with pytest.raises(ValueError, match="PMT"):
        decode(data, "3.10.5")


damaged = st.builds(
    lambda body, at, noise, end: (body[:at] + noise + body[at + len(noise) :])[:end],
    *(st.sampled_from(BODIES), st.integers(0, 100), st.binary(max_size=4), st.integers(0, 200)),
)


@given(st.lists(damaged | st.binary(), max_size=4), st.sampled_from(["3.8", "3.9", "3.10.5"]))
@pytest.mark.parametrize("keys", [{}, {"pass_tags": True}, {"format": "pdu"}])
def test_any_bytes_give_a_frame_or_a_value_error(keys, messages, layout):
    framer = Framer(Channel(pmt=layout, **keys), (2, 1, 2))
    for message in messages:
        try:
            framer.feed([message])
        except ValueError as error:
            assert str(error)
    assert framer.take().shape == (2, 1, 2)
