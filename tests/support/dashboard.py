"""The dashboard's page in Chromium, as a reader sees it."""

import re
import time
from contextlib import contextmanager

import pytest
from selenium.webdriver import ActionChains, Keys

from tests.support.processes import HELIOCELL, Background, wait_for

# Reading the page keeps the browser from drawing it, so it is not done too often.
_BETWEEN_READS_S = 0.2
# One script reads the whole page, so that no redraw can come between two of its parts.
_READ_PAGE = """
const text = (id) => document.getElementById(id).textContent;
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const plot = (id) => window[id].hidden || !window[id].data ? null : window[id].data;
const ends = (line) => ["x1", "y1", "x2", "y2"].map((name) => +line.getAttribute(name));
const place = (each) => each.getAttribute("transform").slice(10, -1).split(",").map(Number);
const nameOf = (each) => each.getAttribute("aria-label").replace(/^\\w+ /, "");
const names = new Map(all("#map > g").map((each) => [`${place(each)}`, nameOf(each)]));
const SOURCES = ["battery", "grid", "off", "unknown"];
const links = (selector) => all(selector).map(ends).map(
  ([x1, y1, x2, y2]) => [names.get(`${[x2, y2]}`), names.get(`${[x1, y1]}`)]);
return {
  ...Object.fromEntries(["title", "setup", "headline", "verdict", "troubles", "census", "span",
    "prices", "notice", "pending", "facts", "reason", "site", "conserving", "no-view",
    "view-title", "view-note"].map(
    (id) => [id.replace("-", "_"), text(id)])),
  figures: Object.fromEntries(all("#figures div").map(
    (tile) => [tile.children[0].textContent, tile.children[1].textContent])),
  sources: Object.fromEntries(all(".station").map(
    (each) => [nameOf(each), SOURCES.find((source) => each.classList.contains(source))])),
  queues: Object.fromEntries(all("#map .user").map(
    (each) => [nameOf(each), each.querySelector("text").textContent])),
  owners: Object.fromEntries(links(".link")),
  served: links(".link.served").map(([user]) => user),
  clusters: all(".cluster-name").map((each) => each.textContent),
  troubled: all(".station.troubled").map(nameOf),
  conservers: all(".station.conserving").map(nameOf),
  choices: all("#choices li").map((each) => each.textContent),
  picked: all("[aria-selected=true]").map(nameOf)[0],
  users: all("#users tr").slice(1).map((row) => all("td", row).map((cell) => cell.textContent)),
  labels: all("#plots .annotation-text").map((each) => each.textContent),
  change_lines: (window.plots.layout?.shapes ?? []).map((shape) => shape.x0),
  decision: plot("decision"), heat: plot("heat"), plan: plot("plan"), plots: plot("plots"),
  phases: plot("phases"), settling: plot("settling"),
  controls: ["clock", "change", "faults", "record"].filter((id) => window[id].checkVisibility()),
  is_stale: document.body.classList.contains("stale"),
};
"""
# Whatever is outside the window, is cut short, or has a scroll bar.
_FIND_MISFITS = """
const page = document.documentElement;
const parts = [...document.querySelectorAll(
  "header > *, section, section > *, dt, dd, .heading > *, #change > *, #map > g")];
const isOutside = (box, frame) => box.left < frame.left - 1 || box.top < frame.top - 1
  || box.right > frame.right + 1 || box.bottom > frame.bottom + 1;
const frameOf = (each) => (each.ownerSVGElement ?? each.parentElement.closest("section"))
  ?.getBoundingClientRect() ?? new DOMRect(0, 0, innerWidth, innerHeight);
const isCut = (each) => each instanceof HTMLElement && getComputedStyle(each).overflow !== "visible"
  && (each.scrollWidth > each.clientWidth || each.scrollHeight > each.clientHeight + 1);
const isSqueezed = (each) => ["map", "view", "plots"].includes(each.id) && each.clientHeight < 150;
const misfits = parts.filter((each) => each.checkVisibility()
  && (isOutside(each.getBoundingClientRect(), frameOf(each)) || isCut(each) || isSqueezed(each)));
if (page.scrollWidth > innerWidth || page.scrollHeight > innerHeight) misfits.push(page);
return misfits.map((each) => `${each.tagName} ${each.id} ${each.textContent.slice(0, 40)}`);
"""
_FIND_CUT_TEXTS = """
const isCut = (each) => each.getBoundingClientRect().right > innerWidth + 1
  || (getComputedStyle(each).overflow !== "visible"
    && (each.scrollWidth > each.clientWidth + 1 || each.scrollHeight > each.clientHeight + 1));
return [...document.querySelectorAll("body *:not(.js-plotly-plot *, svg, svg *, select, input)")]
  .filter((each) => each.checkVisibility() && isCut(each))
  .map((each) => `${each.tagName} ${each.id} ${each.textContent.slice(0, 40)}`);
"""
_READ_NUMBERS = """
return [...document.querySelectorAll("#number-tables table")].map(
  (table) => [...table.rows].map((row) => [...row.cells].map((cell) => cell.textContent)));
"""


class Page:
    def __init__(self, browser, url):
        self.browser, self.url = browser, url
        browser.get("about:blank")
        browser.get_log("browser")  # What an earlier page has left.
        browser.get(url)

    def read(self):
        seen = self.browser.execute_script(_READ_PAGE)
        slot = re.search(r"Slot ([\d,]+)", seen["headline"])
        return seen | {"slot": int(slot[1].replace(",", "")) if slot else None}

    def when(self, condition, what):
        """What the page shows, once that meets the condition."""

        def meets():
            seen = self.read()
            if seen["slot"] and condition(seen):
                return seen
            time.sleep(_BETWEEN_READS_S)
            return None

        return wait_for(meets, what)

    def paused_at(self, slot):
        return self.when(lambda seen: seen["slot"] == slot and "paused" in seen["headline"], slot)

    def click(self, selector):
        self.browser.find_element("css selector", selector).click()

    def misfits(self):
        return self.browser.execute_script(_FIND_MISFITS)

    def cut_texts(self):
        """On a phone the page scrolls down, and nothing else may be out of sight."""
        return self.browser.execute_script(_FIND_CUT_TEXTS)

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    def tab_to(self, selector, most_presses=30):
        has_focus = "return document.activeElement.matches(arguments[0])"
        for _ in range(most_presses):
            self.press(Keys.TAB)
            if self.browser.execute_script(has_focus, selector):
                return
        pytest.fail(f"{most_presses} presses of Tab did not reach {selector}")

    def numbers(self, button):
        """The tables of the dialog that a button opens, by keyboard, as rows of text."""
        self.tab_to(button)
        self.press(Keys.ENTER)
        wait_for(lambda: self.browser.execute_script("return numbers.open"), "the numbers")
        tables = self.browser.execute_script(_READ_NUMBERS)
        self.press(Keys.ESCAPE)
        return tables

    def errors(self):
        return [entry for entry in self.browser.get_log("browser") if entry["level"] == "SEVERE"]


@contextmanager
def dashboard_of(bench):
    """Serve the dashboard of a `Lab`, and give its address."""
    command = [*HELIOCELL, "dashboard", "--at", bench.at, "--port", 0]
    with Background(command, bench.folder / "dashboard") as server:
        server.wait_for_log("/\n")
        yield re.search(r"http://\S+/", server.log)[0]
        assert "Traceback" not in server.log and "never retrieved" not in server.log, server.log
