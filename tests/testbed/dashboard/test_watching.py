"""A run is watched and steered in Chromium, to its end: by mouse, by keyboard and on a phone."""

import json
import re
import shutil
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest
from selenium.webdriver import Keys

from heliocell import simulate
from tests.support.browser import LAPTOP, PHONE, resize
from tests.support.dashboard import Page, dashboard_of
from tests.support.processes import HELIOCELL, Background, heliocell, heliocell_json, need, wait_for

pytestmark = pytest.mark.slow

PATIENT = {"run.timeout_s": 120}
_PANELS = 4  # Their titles come before the labels of changes.


def values_of(table):
    return np.array(
        [[np.nan if cell == "–" else float(cell) for cell in row[1:]] for row in table[1:]]
    )


@contextmanager
def on_a_phone(browser):
    resize(browser, *PHONE)
    try:
        yield
    finally:
        resize(browser, *LAPTOP)


def assert_shows_the_end(page, result, labels):
    seen = page.when(
        lambda now: now["verdict"] == "Finished" and now["slot"] == result.slots, "end"
    )
    assert seen["headline"].endswith("finished") and not seen["is_stale"]
    assert float(seen["figures"]["Cost"]) == pytest.approx(result.cost, abs=0.00051)
    assert seen["labels"][_PANELS:] == labels and seen["controls"] == []
    page.click("#station option:last-child")
    seen = page.when(lambda now: now["facts"].startswith("bs3"), "another station")
    assert seen["reason"].startswith(("On: ", "Off: ")) and seen["decision"]
    assert (seen["verdict"], seen["labels"][_PANELS:], seen["is_stale"]) == (
        "Finished",
        labels,
        False,
    )


def test_a_page_shows_the_end_of_a_run_whose_server_has_gone(browser, tmp_path):
    settings = ["--slots=400", "--set=run.pause_at=50", "--set=run.timeout_s=120", "--json"]
    with Background([*HELIOCELL, "run", "--dashboard", *settings], tmp_path / "run") as run:
        run.wait_for_log("Paused at slot 50")
        page = Page(browser, re.search(r"http://\S+/", run.log)[0])
        page.paused_at(50)
        heliocell("control", "fail", "link", "bs0-cm0")
        page.click("#Resume")
        assert run.wait() == 0
        fault = {"run.changes": [{"slot": 50, "fail": "link bs0-cm0"}]}
        result = simulate(slots=400, overrides=fault)
        assert json.loads(run.output)["digest"] == result.digest
        assert_shows_the_end(page, result, ["fail link bs0-cm0"])


def test_a_dashboard_of_its_own_keeps_the_end_for_a_page_that_opens_later(lab, browser):
    bench = lab("lab4", PATIENT | {"run.slots": 200, "run.pause_at": 10}).start_all()
    with dashboard_of(bench) as url:
        bench.wait_for_state("emulator", "paused")
        Page(browser, url).paused_at(10)
        browser.get("about:blank")
        heliocell("control", "resume")
        bench.result()
        assert_shows_the_end(Page(browser, url), simulate(slots=200), [])


def test_a_change_is_pending_until_its_slot(heliocell_lab, browser):
    lab = heliocell_lab(overrides=PATIENT | {"control.loop": "station"}, dashboard=True)
    lab.run_to(20)
    page = Page(browser, lab.dashboard_url)
    page.paused_at(20)
    page.tab_to("[name=grid_price]")
    page.press("7", Keys.ENTER)
    page.when(lambda now: now["pending"] == "Pending: grid_price 7, after slot 60.", "the change")
    lab.run_to(60)
    assert page.paused_at(60)["pending"]
    lab.run_to(61)
    seen = page.paused_at(61)
    assert not seen["pending"] and "grid price 7," in seen["prices"]


def test_a_keyboard_fails_a_daemon_records_q_factors_and_keeps_its_pick(heliocell_lab, browser):
    lab = heliocell_lab(overrides=PATIENT, dashboard=True)
    lab.run_to(20)
    page = Page(browser, lab.dashboard_url)
    page.paused_at(20)
    page.tab_to("#faults summary")
    page.press(Keys.ENTER, Keys.TAB, "cm cm1", Keys.TAB, Keys.ENTER)
    page.when(lambda now: "fail cm cm1, after slot 20" in now["pending"], "the fault")
    page.tab_to("#station")
    page.press("bs2", Keys.TAB, Keys.DOWN)
    page.tab_to("#views input")
    page.press(Keys.RIGHT, Keys.RIGHT)
    page.when(lambda now: "record" in now["controls"], "the offer to record")
    page.tab_to("#record")
    page.press(Keys.ENTER)
    page.when(lambda now: "record ue5" in now["notice"], "the recording")
    lab.run_to(200)

    browser.refresh()
    seen = page.when(lambda now: now["settling"] and "Made to fail" in now["troubles"], "both")
    assert seen["facts"].startswith("bs2") and seen["view_title"].startswith("Not settled")
    assert "Made to fail: cm cm1.Deciding without the tier above: agent bs2, ag" in seen["troubles"]
    history = lab.q_history("ue5")
    assert seen["settling"][0]["x"] == history.slots.tolist() == [50, 100, 150, 200]
    assert seen["settling"][0]["y"] == np.diff(history.q_factors[:, 0, :2]).ravel().tolist()
    (table,) = page.numbers("#view-numbers")
    assert values_of(table)[:, 0] == pytest.approx(100 * history.convergence, rel=1e-5)
    assert not page.errors()


def test_in_a_paused_run_the_picture_is_the_one_that_decided(heliocell_lab, browser):
    """There bs12's learning from slot 30 turns its next decision round."""
    lab = heliocell_lab("crowded", overrides=PATIENT, dashboard=True)
    lab.run_to(30)
    page = Page(browser, f"{lab.dashboard_url}#user=ue24")
    seen = page.when(lambda now: now["slot"] == 30 and now["decision"], "the picture")
    heat, _, ring = seen["decision"]
    why = lab.inspect(station="bs12")
    at_ring = heat["customdata"][ring["y"][0]][ring["x"][0]][0]
    assert (seen["picked"], seen["sources"]["bs12"], why["on"]) == ("bs12", "off", False)
    assert at_ring == pytest.approx(why["price"] + why["harm"] - why["worth"]) and at_ring > 0
    assert "learned" not in seen["view_note"]


@pytest.mark.parametrize(("scenario", "policy"), [("lab4", "paper"), ("village", "cell")])
def test_a_script_inspect_grpcurl_and_a_phone_read_the_same_q_factors(
    heliocell_lab, browser, scenario, policy
):
    keys = PATIENT | {"station.bs1.name": "The station on the hill above the old mill"}
    lab = heliocell_lab(scenario, policy=policy, overrides=keys, dashboard=True)
    lab.run_to(120)
    q_factors, station = lab.q_factors("ue3"), lab.stations[1]
    assert q_factors.std() > 0
    shown = heliocell_json("inspect", "--at", lab.address, "--user", "ue3")
    assert shown["q_factor"] == q_factors.tolist()
    (agent,) = (each["address"] for each in lab.status()["daemons"] if each["name"] == station)
    grpcurl = [need(shutil.which("grpcurl"), "grpcurl"), "-plaintext", "-d", '{"user": "ue3"}']
    reply = subprocess.check_output([*grpcurl, agent, "heliocell.v1.InspectService/GetUser"])
    assert [row["values"] for row in json.loads(reply)["q_factor"]] == q_factors.tolist()

    with on_a_phone(browser):
        view = "decision" if shown["by_phase"] else "heat"
        page = Page(browser, f"{lab.dashboard_url}#user=ue3&view={view}")
        page.paused_at(120)
        wait_for(lambda: not page.cut_texts(), "the page to fit a phone")
        tables = page.numbers("#view-numbers")
        names = [action["name"] for action in shown["actions"]]
        read = values_of(tables[names.index("send") if shown["by_phase"] else 0])
        assert read == pytest.approx(q_factors, rel=1e-5)
        assert page.numbers("#plots-numbers")[0][0][:2] == ["Slot", "Delay (ms)"]
