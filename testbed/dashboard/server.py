"""Serves the page and its data, on loopback only.

- `GET /api/slot?user=NAME` is one slot: `slot`, `figures`, `stations`, `changes`, `pending`,
  `history`, and under `selected` the `reason`, `conserving`, and the `table` or `best_actions` of
  that user's station. Add `&q_factors` or `&q_history` for those.
- `GET /api/ending` is a finished run's last slot, with `selected_by_user`.
- `GET /api/state` has the directory, `daemons`, `history`, `troubles`, `failed`, `may_control` and
  `has_finished`.
- `GET /api/user?name=NAME` and `/api/station?name=NAME` are as `inspect --json` prints them.
- `POST /api/control` takes an `action` of Pause, Step or Resume, or the fields of a
  `ChangeRequest`, and only from the page itself. It gives the change that was made.
"""

import asyncio
import signal
import sys
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from aiohttp import web
from google.protobuf.json_format import ParseDict, ParseError

from heliocell.control.policies.catalog import POLICIES
from heliocell.support.errors import InputError, RunError
from heliocell.wire.v1.changes_pb2 import ChangeRequest
from testbed.dashboard.ending import Ending
from testbed.dashboard.health import HealthWatch, made_to_fail
from testbed.dashboard.history import History
from testbed.dashboard.q_history import q_history_of
from testbed.dashboard.screen import screen_of
from testbed.dashboard.slot_reader import SlotReader
from testbed.live.client import Client, Keyed, as_keys, failed_now, station_of
from testbed.live.steering import make_change
from testbed.ports import scenario_of_local_run

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

_STATIC = Path(__file__).parent / "static"
_POLL_S = 0.5
# Asking every daemon of a large network twice a second would slow its run.
_MOST_STATUSES_PER_S = 80
_LOOPBACK_NAMES = ("127.0.0.1", "localhost", "::1")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}


@web.middleware
async def _guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Another site's page can reach loopback too, by a form or by a name that it resolves here."""
    if request.url.host not in _LOOPBACK_NAMES:
        raise web.HTTPForbidden(text="Open the dashboard as 127.0.0.1 or localhost.")
    is_own = request.headers.get("Origin", own := f"http://{request.host}") == own
    if request.method == "POST" and not (is_own and request.content_type == "application/json"):
        raise web.HTTPForbidden(text="Control is taken only as JSON, from this page.")
    try:
        response = await handler(request)
    except (InputError, RunError) as error:
        response = web.json_response(
            {"error": str(error)}, status=400 if isinstance(error, InputError) else 502
        )
    response.headers.update(_HEADERS)
    return response


class Dashboard:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._history, self._health = History(), HealthWatch()
        self._reader, self._ending = SlotReader(client), Ending()
        self._statuses: list[Keyed] = []
        self._problem = ""
        plotly = find_spec("plotly")  # Only its script is needed, so it is never imported.
        assert plotly and plotly.origin
        files = {f"/{path.name}": path for path in _STATIC.iterdir()} | {
            "/": _STATIC / "index.html",
            "/plotly.min.js": Path(plotly.origin).parent / "package_data/plotly.min.js",
        }

        async def file(request: web.Request) -> web.FileResponse:
            return web.FileResponse(files[request.path])

        self.app = web.Application(middlewares=[_guard])
        self.app.add_routes([web.get(route, file) for route in files])
        self.app.add_routes(
            [
                web.get("/api/state", self._state),
                web.get("/api/slot", self._slot),
                web.get("/api/ending", self._end),
                web.get("/api/user", self._user),
                web.get("/api/station", self._station),
                web.post("/api/control", self._control),
            ]
        )

    async def poll(self) -> None:
        while True:
            try:
                await self._look()
            except (InputError, RunError) as error:
                self._problem = str(error)
            await asyncio.sleep(max(_POLL_S, len(self._statuses) / _MOST_STATUSES_PER_S))

    async def _look(self) -> None:
        client = self._client
        if not any(status["pid"] for status in self._statuses):
            await client.find()
        statuses, self._problem = await client.statuses(self._ending.stay_ms), ""
        state = next((each["state"] for each in statuses if each["role"] == "emulator"), None)
        if self._ending.screen:
            if state in ("finished", "unreachable"):
                return
            self._ending = Ending()  # A new run has begun.
            await client.find()
        self._statuses = statuses
        self._health.add(statuses, time.monotonic())
        stations = client.directory.stations
        self._history.add(statuses, any(each.has_real_battery for each in stations))
        if state == "finished":
            users = [user.name for each in stations for user in each.users]
            await self._ending.take(users, partial(self._screen, with_q=True, with_history=True))

    async def _screen(self, user: str, with_q: bool, with_history: bool) -> Keyed:
        parts = await self._reader.read(user, with_q, self._health.lost)
        screen = screen_of(parts, self._client.directory)
        if user and with_history:
            history = await q_history_of(self._client, user, parts.lead.slot)
            screen["selected"]["q_history"] = history
        return screen | {"history": self._history.up_to(parts.lead.run, parts.lead.slot)}

    async def _state(self, request: web.Request) -> web.Response:
        directory = self._client.directory
        self._ending.note_page()
        state = {
            "daemons": self._statuses,
            "history": list(self._history.points),
            "problem": self._problem,
            "policies": list(POLICIES),
            "title": scenario_of_local_run(directory.deployment)
            or f"{directory.deployment} ({Path(directory.scenario).name})",
            "troubles": made_to_fail(self._statuses)
            if self._ending.screen
            else self._health.troubles,
            "failed": failed_now(self._statuses),
            "may_control": self._client.may_control,
            "has_finished": self._ending.screen is not None,
        }
        return web.json_response(as_keys(directory) | state)

    async def _slot(self, request: web.Request) -> web.Response:
        query, user = request.query, request.query.get("user", "")
        if not self._ending.screen:
            screen = await self._screen(user, "q_factors" in query, "q_history" in query)
            return web.json_response(screen)
        if user:
            station_of(user, self._client.directory)
        return web.json_response(self._ending.screen_for(user))

    async def _end(self, request: web.Request) -> web.Response:
        return web.json_response(self._ending.hand_over())

    async def _user(self, request: web.Request) -> web.Response:
        return web.json_response(await self._client.user(request.query.get("name", "")).get())

    async def _station(self, request: web.Request) -> web.Response:
        return web.json_response(await self._client.station(request.query.get("name", "")).get())

    async def _control(self, request: web.Request) -> web.Response:
        try:
            keys = dict(await request.json())
            action = keys.pop("action", None)
            change = ParseDict(keys, ChangeRequest())
        except (ValueError, TypeError, RecursionError, ParseError) as error:
            raise InputError(f"That is not a change: {error}") from None
        if action in ("Pause", "Step", "Resume"):
            return web.json_response(as_keys(await self._client.clock(action)))
        return web.json_response(as_keys(await make_change(self._client, change)))


async def serve(at: str | None, keys: Path | None, port: int) -> None:
    client = Client(at, keys)
    with suppress(RunError):  # The daemons may be yet to start; a bad --at will never do.
        await client.find()
    dashboard = Dashboard(client)
    runner = web.AppRunner(dashboard.app, access_log=None, shutdown_timeout=0.2)
    await runner.setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", port).start()
        print(f"Dashboard: http://127.0.0.1:{runner.addresses[0][1]}/", file=sys.stderr, flush=True)
        polling = asyncio.create_task(dashboard.poll())
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, polling.cancel)
        with suppress(asyncio.CancelledError):
            await polling
    except OSError as error:
        raise RunError(f"Cannot listen on port {port}: {error.strerror}. Try --port 0.") from None
    finally:
        await runner.cleanup()
        await client.close()
