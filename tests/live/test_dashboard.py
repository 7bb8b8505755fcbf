import http.client
import re

import pytest

from tests.support.browser import chromium
from tests.support.processes import HELIOCELL, Background, wait_for

NAME = "<img src=x onerror=alert(1)>"


@pytest.fixture
def port(tmp_path):
    keys = ["--set", f'station.bs0.users.ue0.name="{NAME}"', "--slots", 10**8]
    with Background([*HELIOCELL, "run", "lab4", "--dashboard", *keys], tmp_path / "run") as run:
        run.wait_for_log(" slots")
        port = int(re.search(r"http://127.0.0.1:(\d+)/", run.log)[1])
        yield port
        run.process.terminate()
        assert run.wait() == 143 and "Traceback" not in run.log


def post(port, headers, body='{"action": "Resume"}'):
    connection = http.client.HTTPConnection("127.0.0.1", port)
    connection.request("POST", "/api/control", body, {"Content-Type": "application/json"} | headers)
    status = connection.getresponse().status
    connection.close()
    return status


@pytest.mark.slow
def test_a_browser_follows_and_steers_a_live_run(port):
    with chromium() as browser:

        def text(element):
            return browser.execute_script(
                f"return document.getElementById('{element}').textContent"
            )

        def click(selector):
            wait_for(lambda: browser.find_elements("css selector", selector), selector)[0].click()

        browser.get(f"http://127.0.0.1:{port}/")
        wait_for(
            lambda: browser.execute_script("return window.delay?.data?.[0].y.length > 1"), "plots"
        )
        assert text("daemons").count(": ") == 8 and "median" in text("latency")

        click("#Pause")
        wait_for(lambda: "paused" in text("headline"), "the pause")
        slot = int(re.search(r"Slot (\d+)", wait_for(lambda: text("notice")))[1])
        click("#Step")
        wait_for(lambda: f"slot {slot + 1:,} " in text("headline"), "the step")

        click(f"[aria-label='user {NAME}']")
        table = wait_for(
            lambda: browser.execute_script("return window.heat.data?.[0].z"), "the heat map"
        )
        fetch = "return fetch('api/user?name=' + encodeURIComponent(arguments[0]))"
        assert table == browser.execute_script(f"{fetch}.then(r => r.json())", NAME)["q_factor"]
        assert text("detail-title").startswith(f"{NAME}: Q-factors")

        click("[aria-label='station bs0']")
        wait_for(lambda: re.match("(On|Off): ", text("detail-text")), "the explanation")
        assert NAME in text("detail-text") and not browser.find_elements("tag name", "img")

        browser.find_element("name", "policy").send_keys("cell")
        click("#change button")
        wait_for(lambda: "policy cell" in text("notice"), "the change")
        click("#Resume")
        wait_for(lambda: text("headline").startswith("cell"), "the switch")

        loaded = browser.execute_script(
            "return performance.getEntriesByType('resource').map(r => r.name)"
        )
        assert all(url.startswith(f"http://127.0.0.1:{port}/") for url in loaded)
        assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]

    assert post(port, {}) == 200
    assert post(port, {"Origin": "http://elsewhere.example"}) == 403
    assert post(port, {"Content-Type": "text/plain"}) == 403
    assert post(port, {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"}) == 403
    assert post(port, {}, "[1") == post(port, {}, '{"policy": "os:system"}') == 400
