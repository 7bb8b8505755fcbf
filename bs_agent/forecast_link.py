"""Brings a weather service's forecast to a site's planner, from a file or a topic."""

import asyncio
from functools import partial
from pathlib import Path

from heliocell.control.station.energy.forecaster import Forecaster
from heliocell.formats.forecasts import parse_forecast, read_forecast_file
from heliocell.runtime.daemon import Daemon
from heliocell.wire.mqtt import Broker, MqttMessage

_FILE_POLL_S = 1.0


def follow_forecast(daemon: Daemon, station: int, forecaster: Forecaster) -> None:
    site = daemon.scenario.site_of(station)

    def receive(message: MqttMessage) -> None:
        if message.topic == site.forecast_topic:  # amqtt also sends others' retained messages.
            forecaster.take(parse_forecast(message.payload))

    if path := site.forecast_file:
        version = _version(path)
        forecaster.take(read_forecast_file(path))
        daemon.jobs.append(partial(_follow_file, path, version, forecaster))
    elif site.forecast_topic:
        daemon.jobs.append(Broker(daemon.scenario, [site.forecast_topic], receive).run)


async def _follow_file(path: Path, version: tuple[int, int] | None, forecaster: Forecaster) -> None:
    while True:
        await asyncio.sleep(_FILE_POLL_S)
        if (newest := _version(path)) != version:
            version = newest
            forecaster.take(read_forecast_file(path))


def _version(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
