"""Brings a weather service's forecast to a site's planner, from a file or a topic."""

from functools import partial
from pathlib import Path

from bs_agent.file_watch import FileWatch
from heliocell.control.station.energy.forecaster import Forecaster
from heliocell.formats.forecasts import parse_forecast, read_forecast_file
from heliocell.runtime.daemon import Daemon
from heliocell.wire.mqtt import Broker, MqttMessage


def follow_forecast(daemon: Daemon, station: int, forecaster: Forecaster) -> None:
    site = daemon.scenario.site_of(station)

    def receive(message: MqttMessage) -> None:
        if message.topic == site.forecast_topic:  # amqtt also sends others' retained messages.
            forecaster.take(parse_forecast(message.payload))

    if path := site.forecast_file:
        watch = FileWatch([path])
        forecaster.take(read_forecast_file(path))
        daemon.jobs.append(partial(_follow_file, path, watch, forecaster))
    elif site.forecast_topic:
        daemon.jobs.append(Broker(daemon.scenario, [site.forecast_topic], receive).run)


async def _follow_file(path: Path, watch: FileWatch, forecaster: Forecaster) -> None:
    async for _ in watch.changes():
        forecaster.take(read_forecast_file(path))
