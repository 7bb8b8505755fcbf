"""A steady 60 W on a grid at 0.5 a kWh, which is 1 Wh a minute."""

import pytest

from bs_agent.devices.books import LoadReading, MeasuredBooks, SiteState
from heliocell.model.site.measured import BooksReport, MeasuredTotals, RunBooks

ON_GRID = SiteState(True, False, 1.0, 0.5, modelled_w=50.0, harvest_w=0.0)


def minutes(readings, books=None, state=ON_GRID):
    books = books or MeasuredBooks()
    for reading in readings:
        books.add(1e9, 1 / 60, state, reading)
    return books


def counted(counts, **options):
    """The first count only begins the books."""
    books = MeasuredBooks()
    books.add(1e9, 0, ON_GRID, LoadReading(count_wh=counts[0]))
    return minutes([LoadReading(count_wh=each) for each in counts[1:]], books, **options).totals


def wh_and_gap(totals):
    return pytest.approx((1000 * totals.load_kwh, 60 * totals.gap_hours))


def test_a_power_is_summed_and_its_silence_is_a_gap():
    totals = minutes([LoadReading(60)] * 30 + [LoadReading()] * 10 + [LoadReading(60)] * 20).totals
    assert wh_and_gap(totals) == (50, 10)
    assert (totals.bill, totals.load_w) == pytest.approx((0.025, 60))
    assert totals.mean_w(totals.modelled_kwh) == pytest.approx(50)


@pytest.mark.parametrize(
    ("counts", "wh", "gap_minutes"),
    [
        ([500, 500, 500, 503, 503, 505], 5, 0),
        ([500, 501, 0, 1, 2], 3, 1),  # a reset
        ([500, 501, 498, 499], 2, 1),  # restored from an older copy
        ([500, 501, 0, 503, 504], 2, 2),  # a glitch, which must not add 503 Wh
        ([500, 501, 2000, 503, 504], 2, 2),
        ([500, 501, 0, 1, 504, 505], 3, 2),
        ([500, 501, 9e6, 9e6 + 1], 2, 1),  # another meter
        ([500, 501, None, None, 504, 505], 5, 3),
        ([500, 501, *[501] * 59, 502, 503], 3, 60),  # a stall
    ],
)
def test_a_counter_that_resets_stalls_or_goes_missing_leaves_a_gap(counts, wh, gap_minutes):
    totals = counted(counts)
    assert wh_and_gap(totals) == (wh, gap_minutes)
    assert totals.load_w == pytest.approx(60)


def test_a_site_that_draws_far_more_than_its_model_is_soon_believed():
    assert wh_and_gap(counted([300 * minute for minute in range(11)])) == (2400, 2)


def test_a_power_takes_over_from_a_counter_that_is_gone():
    books = minutes([LoadReading(count_wh=5), LoadReading(count_wh=6), *[LoadReading(60)] * 9])
    assert wh_and_gap(books.totals) == (10, 1)


def test_a_coarse_counter_is_not_taken_for_a_stalled_one_again():
    totals = counted([100 * (minute // 100) for minute in range(501)])
    assert wh_and_gap(totals) == (500, 100)


def test_a_counter_s_rise_is_billed_for_the_time_on_the_grid_alone():
    books = minutes([LoadReading(count_wh=0)])
    minutes([LoadReading(count_wh=0)] * 3, books, ON_GRID._replace(grid_share=0))
    totals = minutes([LoadReading(count_wh=4)], books, ON_GRID._replace(price_per_kwh=2)).totals
    assert (totals.grid_kwh, totals.bill) == pytest.approx((0.001, 0.002))


def report(began_s, unix_s, **totals):
    return BooksReport(began_s, MeasuredTotals(**totals), True, unix_s, 0, 0, True, 0, 0, True)


def test_a_run_s_share_begins_with_the_run_and_outlasts_books_that_begin_anew():
    run = RunBooks(report(1, 36_000, hours=10, metered_hours=10, load_kwh=5))
    run.take(report(1, 39_600, hours=11, metered_hours=11, load_kwh=6))
    run.take(report(1, 39_700, hours=11.1, metered_hours=10.9, load_kwh=5.9))  # from a checkpoint
    assert run.totals.load_kwh == 1
    run.take(report(43_300, 46_900, hours=1, metered_hours=1, load_kwh=2))
    assert (run.totals.hours, run.totals.gap_hours, run.totals.load_kwh) == (3, 1, 3)
