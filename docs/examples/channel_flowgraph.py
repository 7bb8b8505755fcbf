"""A GNU Radio flowgraph that supplies channels and needs no radio.

Run it with the Python that has GNU Radio, which on Debian is /usr/bin/python3. Its defaults suit
sdr.toml beside it. Each frame is [users][stations][antennas] of Rayleigh fading, of unit power.
"""

import argparse
import math

from gnuradio import analog, blocks, gr, pdu, zeromq


def build(options):
    per_user = options.stations * options.antennas
    size = options.users * per_user
    amplitudes = [1.0] * size
    for user, fade_db in options.fade:
        amplitudes[user * per_user : (user + 1) * per_user] = [10 ** (-fade_db / 20)] * per_user

    graph = gr.top_block("heliocell channels")
    # With a radio, a uhd.usrp_source and your synchronisation take the place of these two blocks.
    source = analog.noise_source_c(analog.GR_GAUSSIAN, 1.0, 1)
    pace = blocks.throttle(gr.sizeof_gr_complex, size * options.frames_per_second)
    pace.set_max_noutput_items(math.ceil(0.75 * size))  # Small bursts keep the channels fresh.
    frames = blocks.stream_to_vector(gr.sizeof_gr_complex, size)
    fade = blocks.multiply_const_vcc(amplitudes)
    samples = blocks.vector_to_stream(gr.sizeof_gr_complex, size)
    graph.connect(source, pace, frames, fade, samples)

    address, pushes = f"tcp://{options.address}", options.socket == "push"
    if options.format == "pdu":
        lengths = blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, size, "length")
        pdus = pdu.tagged_stream_to_pdu(gr.types.complex_t, "length")
        sink = (zeromq.push_msg_sink if pushes else zeromq.pub_msg_sink)(address, 100, True)
        graph.connect(samples, lengths, pdus)
        graph.msg_connect((pdus, "pdus"), (sink, "in"))
    else:
        make = zeromq.push_sink if pushes else zeromq.pub_sink
        sink = make(gr.sizeof_gr_complex, 1, address, 100, True, -1)  # True is pass_tags.
        graph.connect(samples, sink)
    return graph


def user_and_db(text):
    user, fade_db = text.split("=")
    return int(user), float(fade_db)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--address", default="127.0.0.1:5555")
    parser.add_argument("--socket", choices=["pub", "push"], default="pub")
    parser.add_argument("--format", choices=["stream", "pdu"], default="stream")
    parser.add_argument("--users", type=int, default=4)
    parser.add_argument("--stations", type=int, default=2)
    parser.add_argument("--antennas", type=int, default=2)
    parser.add_argument("--frames-per-second", type=float, default=300)
    parser.add_argument("--fade", type=user_and_db, action="append", default=[], metavar="USER=DB")
    build(parser.parse_args()).run()
