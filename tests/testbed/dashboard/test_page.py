"""The dashboard's page, in Chromium at 1366 by 768."""

import asyncio
import http.client
import json
import re
import urllib.request

import numpy as np
import pytest
from aiohttp.test_utils import TestServer as Server
from selenium.webdriver import Keys

from heliocell import Simulation
from testbed.dashboard.server import Dashboard
from tests.support.browser import LAPTOP, PHONE, resize
from tests.support.dashboard import Page, dashboard_of
from tests.support.processes import HELIOCELL, Background, wait_for
from tests.support.stand_in import StandIn

pytestmark = pytest.mark.slow

SOURCES = ["off", "battery", "grid"]
HOSTILE = "<img src=x onerror=alert(1)>"
# What is left of a laptop's screen by a browser's bars and a task bar.
LAPTOP_WINDOW = 1366, 625
# The village conserves from slot 60.
SHORT_OF_CHARGE = {"grid.outages": ["12-07 00:15-01:00"], "site.battery_wh": 80}


def number(text):
    return float(re.search(r"[\d,.]+", text)[0].replace(",", ""))


def to_three_digits(value):
    """Both roundings of a value such as 2.655, which a browser rounds up and Python may not."""
    return {float(f"{value * nudge:.3g}") for nudge in (1 - 1e-12, 1 + 1e-12)}


def assert_is_as_simulated(seen, simulation):
    """The map, the figures and the reason are all those of the slot that the page names."""
    world, network = simulation.world, simulation.world.network
    while world.slot < seen["slot"]:
        queues = world.queues.copy()
        simulation.step()
    assert world.slot == seen["slot"]
    sources = [SOURCES[source] for source in world.last.source]
    assert seen["sources"] == dict(zip(network.station_names, sources, strict=True))
    assert seen["queues"] == dict(zip(network.user_names, map(str, queues), strict=True))
    assert seen["served"] == [network.user_names[k] for k in world.last.user if k >= 0]
    is_on = seen["sources"][seen["facts"].split(" in ")[0]] != "off"
    assert seen["reason"].startswith("On: " if is_on else "Off: ")
    assert "nothing on this slot" not in seen["reason"]

    result, shown = simulation.result(), seen["figures"]
    assert ("Overloaded" in seen["troubles"]) == result.overloaded
    assert f"slots {result.warmup + 1:,} to {result.slots:,}" in seen["span"]
    assert number(shown["Mean delay"]) in to_three_digits(result.mean_delay_ms)
    assert number(shown["Delivered"]) in to_three_digits(result.throughput_mbps)
    assert number(shown["Packets lost"]) == pytest.approx(100 * result.loss_rate, abs=0.0051)
    if site := result.site:
        assert number(shown["Bill"]) == pytest.approx(site["bill"], abs=0.00051)
        watts = 1000 * site["load_kwh"] / site["hours"] / site["stations"]
        assert number(shown["Mean load"]) == pytest.approx(watts, abs=0.051)
    else:
        assert number(shown["Cost"]) == pytest.approx(result.cost, abs=0.00051)
        assert number(shown["On the grid"]) == pytest.approx(100 * result.grid_share, abs=0.051)
        assert_line_parts_on_from_off(seen, is_on)


def assert_line_parts_on_from_off(seen, is_on):
    heat, line, ring = seen["decision"]
    on = np.array(heat["customdata"])[:, :, 0] < 0
    assert ((np.array(heat["z"]) < 0) == on).all()
    ends = zip(line["x"][::3], line["x"][1::3], line["y"][::3], line["y"][1::3], strict=True)
    drawn = {((y0 + y1) / 2, (x0 + x1) / 2) for x0, x1, y0, y1 in ends}
    edges = {(row + 0.5, column) for row, column in np.argwhere(np.diff(on, axis=0))}
    edges |= {(row, column + 0.5) for row, column in np.argwhere(np.diff(on, axis=1))}
    assert drawn == edges
    assert on[ring["y"][0], ring["x"][0]] == is_on


def assert_fits(page):
    """Resizing is not done at once, so this waits for the page to fit."""
    for size in (LAPTOP_WINDOW, LAPTOP):
        resize(page.browser, *size)
        try:
            wait_for(lambda: not page.misfits())
        except AssertionError:
            pytest.fail(f"At {size}, these do not fit: {page.misfits()}")


def follow(page, bench):
    """Check a run while it is paused, and then in several slots while it goes on."""
    simulation = Simulation(bench.scenario)
    seen = page.paused_at(bench.scenario.run.pause_at)
    assert_is_as_simulated(seen, simulation)
    stations = bench.scenario.stations
    assert seen["owners"] == {user.name: each.name for each in stations for user in each.users}
    assert {name.removeprefix("cluster ") for name in seen["clusters"]} == {
        *bench.scenario.clusters
    }
    assert (
        f"Policy {bench.scenario.control.policy} · {bench.scenario.control.loop} " in seen["setup"]
    )

    page.click("#Resume")
    running = []
    while len(running) < 4 or len(seen["plots"][0]["x"]) < 2:
        seen = page.when(lambda now, then=seen: now["slot"] > then["slot"], "a later slot")
        running.append(seen)
    page.click("#Pause")
    for seen in running:
        assert_is_as_simulated(seen, simulation)
    page.when(lambda now: "paused" in now["headline"], "a pause")
    assert_fits(page)
    assert not page.errors()
    return running


@pytest.mark.parametrize(
    ("scenario", "loop", "policy"),
    [
        ("lab4", "cluster", "paper"),
        ("lab4", "station", "cell"),
        ("thrifty", "cluster", "cell"),
        ("thrifty", "station", "paper"),
    ],
)
def test_the_page_fits_and_shows_one_slot_and_a_lost_daemon(lab, browser, scenario, loop, policy):
    keys = {"control.loop": loop, "control.policy": policy, "run.slots": 10**6, "run.pause_at": 60}
    bench = lab(scenario, keys | {"run.timeout_s": 120}).start_all()
    with dashboard_of(bench) as url:
        bench.wait_for_state("emulator", "paused")
        page = Page(browser, url)
        seen = follow(page, bench)[-1]
        assert seen["title"] == f"Scenario {scenario}"
        assert f"grid price {bench.scenario.cost.grid_price:g}, drop price" in seen["prices"]
        assert max(seen["plots"][0]["x"]) <= seen["slot"]

        page.click("#views label:nth-child(2)")
        seen = page.when(lambda now: now["heat"], "the Q-factors")
        user = bench.ask(lambda client: client.user("ue0").get())
        q_factor, heat = np.array(user["q_factor"]), seen["heat"][0]
        assert user["slot"] == seen["slot"]
        assert np.array(heat["customdata"])[:, :, 0].tolist() == user["q_factor"]
        assert np.allclose(heat["z"], q_factor - q_factor[-1]) and np.ptp(heat["z"], axis=0).any()
        assert re.search("(Still learning|Nearly settled): ", seen["view_note"])

        assert_a_lost_agent_shows_as_unhealthy(page, bench)
    seen = page.when(lambda now: "server does not answer" in now["troubles"], "the end")
    assert "the last slot that it saw" in seen["troubles"]
    seen = page.when(lambda now: now["verdict"] == "Disconnected", "the verdict")
    assert seen["headline"].endswith("last seen")


def assert_a_lost_agent_shows_as_unhealthy(page, bench):
    slot = page.when(lambda seen: not seen["troubled"] and seen["heat"], "every agent")["slot"]
    bench["agent bs0"].kill()
    seen = page.when(lambda seen: seen["troubled"] == ["bs0"] and not seen["heat"], "the loss")
    assert (seen["verdict"], seen["slot"]) == ("Unhealthy now", slot)
    assert "No answer from agent bs0." in seen["troubles"]
    assert "its agent has nothing on this slot" in seen["reason"]
    assert not page.errors()


def assert_ring_is_on_the_best_action(seen):
    """The picture, the Q-factors above it and the reason all name the same action."""
    (ring,) = (trace for trace in seen["phases"] if trace.get("name") == "now")
    panel = next(trace for trace in seen["phases"] if trace["xaxis"] == ring["xaxis"])
    (phase,), (column,) = ring["x"], ring["y"]
    assert seen["view_title"].startswith(f"Now: phase {phase} of {len(panel['text'][0])}")
    backlog = sum(int(user[1]) for user in seen["users"])
    distances = [abs(row[0] - backlog) for row in panel["customdata"]]
    assert distances[column] == min(distances)
    if "with a signal" not in seen["view_title"]:
        action = panel["text"][column][phase]
        (best,) = (each for each in seen["choices"] if each.endswith(", best"))
        assert best.startswith(f"Q({action}) ")
        words = {"idle": "is awake", "sleep": "sleeps", "stay": "sleeps", "wake": "is waking"}
        assert re.search(words.get(action.split()[0], "worth|too poor"), seen["reason"])


def test_on_village_it_shows_watts_the_best_actions_and_the_plan(lab, browser):
    keys = {"run.pause_at": 200, "grid.outages": ["12-07 18:00-20:00"], "run.timeout_s": 120}
    bench = lab("village", keys).start_all()
    with dashboard_of(bench) as url:
        bench.wait_for_state("emulator", "paused")
        page = Page(browser, url)
        seen = page.paused_at(200)
        assert_ring_is_on_the_best_action(seen)
        user = bench.ask(lambda client: client.user("ue0").get())
        awake = np.array([action["q_factor"] for action in user["actions"]]).argmin(axis=0)
        names = np.array([action["name"] for action in user["actions"]])
        assert seen["phases"][0]["text"] == names[awake.T].tolist()
        assert seen["phases"][1]["x"] == [0, 1] and not seen["conserving"]

        page.click("#views label:nth-child(2)")
        seen = page.when(lambda now: now["plan"], "the plan")
        plan = bench.ask(lambda client: client.of("agent", "Plan", "bs0").get())
        sun, load, _, price, tariff = (trace["y"] for trace in seen["plan"])
        for drawn, key in ((sun, "harvest_w"), (load, "load_w"), (price, "price_per_kwh")):
            assert drawn == [step[key] for step in plan["steps"]]
        assert tariff.count(None) == 8
        assert "Dec 7, 00:49" in seen["headline"] and "tariff 0.12 a kWh" in seen["prices"]
        assert "made at 12-07 00:00, not in this slot" in seen["view_note"]
        assert f"costs {plan['price_per_kwh']:.3g} a kWh" in seen["site"]
        assert_fits(page)

        page.click("#views label:first-child")
        page.when(lambda now: now["phases"], "the best actions")
        for seen in follow(page, bench):
            assert_ring_is_on_the_best_action(seen)


def test_a_station_that_conserves_says_why_on_a_laptop_and_on_a_phone(lab, browser):
    bench = lab(
        "village", SHORT_OF_CHARGE | {"run.pause_at": 100, "run.timeout_s": 120}
    ).start_all()
    with dashboard_of(bench) as url:
        bench.wait_for_state("emulator", "paused")
        page = Page(browser, url)
        seen = page.paused_at(100)
        why = bench.status_of("agent bs0")["station"]["conserving"]
        assert seen["conserving"] == f"Conserving. {why['reason']}"
        assert seen["conservers"] == ["bs0", "bs1", "bs2", "bs3"]
        assert seen["facts"].endswith(", conserving") and " of 160" in seen["view_title"]
        assert_ring_is_on_the_best_action(seen)
        assert_fits(page)

        resize(browser, *PHONE)
        try:  # There the page scrolls down, but not sideways.
            fits = "return document.documentElement.scrollWidth <= innerWidth"
            wait_for(lambda: browser.execute_script(fits), "the page to fit a phone")
        finally:
            resize(browser, *LAPTOP)

        page.click("#views label:nth-child(2)")
        assert page.when(lambda now: now["plan"], "the plan")["conserving"] == seen["conserving"]
        dark_line = browser.execute_script("return plan.layout.shapes.at(-1).x0")
        assert dark_line[11:16] == why["dark_at"][-5:]
        assert_fits(page)
        assert not page.errors()


def post(port, headers, body='{"action": "Resume"}'):
    connection = http.client.HTTPConnection("127.0.0.1", port)
    connection.request("POST", "/api/control", body, {"Content-Type": "application/json"} | headers)
    status = connection.getresponse().status
    connection.close()
    return status


def get(url):
    with urllib.request.urlopen(url) as response:
        return json.load(response)


def test_the_menu_has_the_policies_that_the_run_accepts(lab):
    bench = lab("two-stations")
    bench.start("bsc").wait_for_log("listening")
    with dashboard_of(bench) as url:
        wait_for(lambda: get(f"{url}api/state")["stations"], "the directory")
        policies = get(f"{url}api/state")["policies"]
    assert {"cell", "cycle"} <= set(policies) and "optimal" not in policies


def test_the_keyboard_steers_a_run_in_which_names_stay_text(browser, tmp_path):
    station, cluster = "<b>&amp;</b>", "<i>c</i>"
    keys = [
        f'station.bs0.users.ue0.name="{HOSTILE}"',
        f'station.bs3.cluster="{cluster}"',
        f'station.bs0.name="{station}"',
        "run.pause_at=30",
        "run.timeout_s=120",
    ]
    settings = [part for key in keys for part in ("--set", key)]
    command = [*HELIOCELL, "run", "lab4", "--dashboard", "--slots", 10**8, *settings]
    with Background(command, tmp_path / "run") as run:
        run.wait_for_log(" slots")
        url, port = re.search(r"http://127.0.0.1:(\d+)/", run.log).group(0, 1)
        page = Page(browser, url)
        seen = page.paused_at(30)
        run.wait_for_log("Paused at slot 30. To go on: heliocell control resume")
        page.when(lambda seen: seen["verdict"] == "Healthy now", "every daemon")
        assert seen["title"] == "Scenario lab4" and seen["owners"][HOSTILE] == station
        assert seen["users"][0][0].startswith(HOSTILE) and f"cluster {cluster}" in seen["clusters"]
        title = browser.find_element("css selector", "#decision .xtitle")
        assert title.text == f"Packets waiting for {HOSTILE}"

        page.tab_to("#Step")
        page.press(Keys.ENTER)
        page.paused_at(31)
        page.tab_to("[name=policy]")
        page.press("cell", Keys.TAB, "40", Keys.ENTER)
        page.when(lambda seen: "policy cell, grid_price 40" in seen["notice"], "the change")
        assert post(port, {}, json.dumps({"grid_price": 7, "station": station})) == 200
        seen = page.read()
        assert "Policy paper" in seen["setup"] and not seen["change_lines"]  # Not in force yet.

        page.tab_to("#map")
        for key, name in ((Keys.RIGHT, "bs1"), (Keys.UP, "bs2"), (Keys.RIGHT, "bs3")):
            page.press(key)
            page.when(lambda seen, name=name: seen["facts"].startswith(name), name)
            assert page.read()["picked"] == name
        page.tab_to("#user", most_presses=2)
        page.press(Keys.DOWN, Keys.TAB, Keys.TAB, Keys.RIGHT)
        page.when(lambda seen: seen["heat"], "the Q-factors")
        assert browser.find_element("id", "view-title").text.startswith("ue7's Q-factor")

        page.tab_to("#Resume")
        page.press(Keys.SPACE)
        seen = page.when(lambda seen: seen["change_lines"] and seen["plots"][0]["x"], "the marks")
        assert seen["change_lines"] == [32, 32]
        assert {"policy cell, grid_price 40", f"grid_price 7 at {station}"} <= set(seen["labels"])
        assert "Policy cell" in seen["setup"] and "grid price 7 to 40" in seen["prices"]
        assert not browser.find_elements("css selector", "img, main b b, #map i")
        loaded = "return performance.getEntriesByType('resource').map((each) => each.name)"
        assert all(each.startswith(url) for each in browser.execute_script(loaded))
        assert not page.errors()

        assert_old_routes_answer(url)
        assert_only_its_own_page_may_control(port)
        run.process.terminate()
        assert run.wait() == 143 and "Traceback" not in run.log


def assert_old_routes_answer(url):
    state = get(f"{url}api/state")
    assert {"deployment", "stations", "buffer", "problem", "policies"} <= state.keys()
    assert {"role", "slot", "state", "station", "totals"} <= state["daemons"][0].keys()
    assert {"slot", "delay", "loss", "harvest", "grid"} <= state["history"][0].keys()
    assert np.shape(get(f"{url}api/user?name=ue3")["q_factor"]) == (5, 16)
    assert re.match("(On|Off): ", get(f"{url}api/station?name=bs1")["reason"])


def assert_only_its_own_page_may_control(port):
    assert post(port, {}) == 200
    assert post(port, {"Origin": "http://elsewhere.example"}) == 403
    assert post(port, {"Content-Type": "text/plain"}) == 403
    assert post(port, {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"}) == 403
    assert post(port, {}, "[1") == post(port, {}, '{"policy": "os:system"}') == 400


async def on_page(run, browser, use):
    """Serve the dashboard of a `StandIn`, and give its page to `use` in another thread."""
    dashboard = Dashboard(run)
    polling = asyncio.create_task(dashboard.poll())
    try:
        async with Server(dashboard.app) as server:
            await asyncio.to_thread(lambda: use(Page(browser, str(server.make_url("/")))))
            await asyncio.to_thread(browser.get, "about:blank")
    finally:
        polling.cancel()


async def test_it_stays_usable_at_190_stations(browser):
    run = StandIn("paper19", {"layout.stations": 190, "control.policy": "maxweight"})
    run.step(12)
    run.lost = {agent.address for agent in run.roster.agents[100:]}

    def use(page):
        seen = page.when(lambda seen: seen["troubled"], "the map")
        assert_is_as_simulated(seen, Simulation(run.lab.scenario))
        assert len(seen["owners"]) == 380 and len(seen["troubled"]) == 90
        assert seen["troubles"].endswith("agent bs103 and 86 more.")
        assert_fits(page)

        page.tab_to("#station", most_presses=15)
        page.press("bs95")
        page.when(lambda seen: seen["facts"].startswith("bs95 ") and seen["decision"], "bs95")
        name = "[aria-label='station bs95'] .name"
        assert not browser.find_element("css selector", name).is_displayed()
        page.tab_to("#map")
        page.press("+++")
        assert browser.find_element("css selector", name).text == "bs95"
        assert not [each for each in page.misfits() if "station-95 " in each]
        assert not page.errors()

    await on_page(run, browser, use)


async def test_with_a_radio_of_one_s_own_it_shows_what_the_agents_know(browser):
    run = StandIn("lab4", {"deployment.own_radio": True, "control.policy": "maxweight"})
    run.step(12)
    on = np.count_nonzero(run.history[-1][1].source)

    def use(page):
        seen = page.paused_at(12)
        assert seen["figures"]["Stations on"] == f"{on} of 4" and "Cost" not in seen["figures"]
        assert "come from the emulator" in seen["span"] and seen["decision"]
        assert not page.errors()

    await on_page(run, browser, use)
