"""Days of a modelled battery, with every flaw that sensors and relays are known to have."""

import math

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.support.modelled_site import (
    CAPACITY_WH,
    DAY,
    DRAW_W,
    ESPHOME,
    EVERY_FLAW,
    TASMOTA,
    Flaws,
    ModelledSite,
    days_of_sun,
)

RESERVE, STOP, CAP = 20, 22, 60

sometime = st.just(math.inf) | st.floats(0, 1.5 * DAY)
chance = st.sampled_from([0, 0.2, 0.7])
flaws = st.builds(
    Flaws,
    period_s=st.sampled_from([10, 62, 300]),
    late_s=st.sampled_from([0, 45, 300]),
    sag_percent=st.sampled_from([0, 3, 8]),
    glitch_every_s=st.sampled_from([math.inf, 800, 5000]),
    glitch=st.sampled_from(["0", "100", "37", "nan", "65535", "{"]),
    soc_frozen_from_s=sometime,
    harvest_frozen_from_s=sometime,
    harvest_glitches=st.booleans(),
    draw_over_stated=st.floats(0.8, 1.15),
    lost_commands=chance,
    lost_replies=chance | st.just(1),
)
peaks_w = st.lists(st.sampled_from([0, 30, 80, 150, 400]), min_size=1, max_size=3)
relays = st.sampled_from([TASMOTA, ESPHOME])
examples = pytest.mark.parametrize("count", [3, pytest.param(24, marks=pytest.mark.slow)])


@examples
def test_the_reserve_and_the_cap_hold_whatever_the_flaws(count):
    @settings(max_examples=count)
    @example(EVERY_FLAW, [150, 0], 70, TASMOTA, 0)
    @given(flaws, peaks_w, st.floats(23, 100), relays, st.integers(0, 999))
    def check(flaws, peaks_w, percent, relay, seed):
        site = ModelledSite(days_of_sun(*peaks_w), percent, flaws, seed, relay).run(2 * DAY)
        assert site.lowest_percent >= RESERVE
        assert site.most_switchings_in_a_day() <= CAP

    check()


def possible_battery_s(sun, percent, seconds, step_s=10):
    """What a relay that knew the true charge, and could switch without limit, would reach."""
    total_s, per_joule = 0, 1 / (36 * CAPACITY_WH)
    for time_s in range(0, seconds, step_s):
        percent += sun(time_s) * step_s * per_joule
        if percent - DRAW_W * step_s * per_joule >= STOP:
            percent, total_s = percent - DRAW_W * step_s * per_joule, total_s + step_s
        percent = min(percent, 100)
    return total_s


@examples
def test_a_healthy_site_uses_its_battery_for_nearly_all_that_a_week_allows(count):
    @settings(max_examples=count // 3)
    @given(
        peaks_w.filter(lambda peaks: max(peaks) > DRAW_W),
        st.floats(23, 100),
        relays,
        st.sampled_from([10, 62, 300]),
    )
    def check(peaks_w, percent, relay, period_s):
        sun = days_of_sun(*peaks_w)
        site = ModelledSite(sun, percent, Flaws(period_s), relay=relay).run(7 * DAY)
        assert site.battery_s >= 0.95 * possible_battery_s(sun, percent, 7 * DAY)

    check()


@pytest.mark.slow
def test_in_a_week_of_sun_below_the_draw_what_is_not_used_is_still_in_the_battery():
    sun = days_of_sun(30)
    site = ModelledSite(sun, 23, Flaws(62)).run(7 * DAY)
    stored_s = (site.percent - STOP) * 36 * CAPACITY_WH / DRAW_W
    assert site.percent < 30
    assert site.battery_s + stored_s == pytest.approx(
        possible_battery_s(sun, 23, 7 * DAY), rel=0.005
    )
