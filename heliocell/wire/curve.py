"""CURVE on the radio link: the radio knows each agent by its public key."""

import json
from contextlib import ExitStack

import zmq
from zmq.utils import z85

from heliocell.support.errors import InputError
from heliocell.support.names import slug
from heliocell.wire.keys import Keys
from heliocell.wire.radio_socket import RadioSocket

PUBLIC_KEYS = "radio.json"


def _read(keys: Keys) -> tuple[bytes, bytes, dict[str, str]]:
    """This daemon's secret key, the radio's public one, and each station's."""
    secret, listed = keys.read(f"{keys.identity.stem}.curve").strip(), keys.read(PUBLIC_KEYS)
    try:
        public = json.loads(listed)
        zmq.curve_public(secret)
        return secret, public["radio"].encode(), dict(public["stations"])
    except (ValueError, LookupError, TypeError, zmq.ZMQError):
        raise InputError(f"{keys.folder}: its CURVE keys are damaged. Copy them again.") from None


def secure_station(link: RadioSocket, keys: Keys) -> None:
    secret, radio, _ = _read(keys)
    link.socket.curve_secretkey = secret
    link.socket.curve_publickey = zmq.curve_public(secret)
    link.socket.curve_serverkey = radio


def secure_radio(link: RadioSocket, keys: Keys, stack: ExitStack) -> None:
    """Each message then ends with a part that is the slug of its sender's station."""
    secret, _, stations = _read(keys)
    owners = {z85.decode(key.encode()): slug(name).encode() for name, key in stations.items()}

    def authenticate(request: list[bytes]) -> None:
        """ZeroMQ's authentication protocol, RFC 27."""
        version, sequence, owner = request[0], request[1], owners.get(request[-1])
        doorman.send([version, sequence, b"200" if owner else b"400", b"", owner or b"", b""])

    doorman = RadioSocket(zmq.REP, authenticate)
    stack.callback(doorman.close)
    doorman.socket.bind("inproc://zeromq.zap.01")
    doorman.read_soon()
    link.socket.curve_secretkey = secret
    link.socket.curve_server = True
    link.names_sender = True
