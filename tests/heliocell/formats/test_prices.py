import json
import logging
import re
import subprocess
import sys

import numpy as np
import pytest

from heliocell import InputError, Simulation, load_scenario, simulate
from heliocell.formats import prices
from heliocell.model.site.grid import Grid
from tests.support.paths import DATA, SHARED
from tests.support.sites import LAB_IN_WATTS, QUIET, TARIFF, at

EXPECTED = json.loads((DATA / "prices/expected.json").read_text())
BERLIN = {"energy.timezone": "Europe/Berlin"}


def grid(path, keys=None):
    return Grid(load_scenario(QUIET, {"grid.price_per_kwh": str(path)} | (keys or {})))


def written(tmp_path, text, keys=None):
    (tmp_path / "prices.csv").write_text(text)
    return grid(tmp_path / "prices.csv", keys)


def by_the_wall_clock(grid, *times):
    return grid.price_per_kwh(grid.zone.standard_s(at(*times)))


@pytest.mark.parametrize("name", EXPECTED)
def test_each_kind_of_export_is_read_or_refused_with_its_key(name, caplog):
    expected, path = EXPECTED[name], DATA / "prices" / name
    keys = dict(each.split("=") for each in expected["keys"])
    if expected["bare"] == "refused":
        with pytest.raises(InputError, match=f"Set {next(iter(keys))}"):
            grid(path)
    read = grid(path, keys)
    assert bool(read.tariff.account.doubts) == (expected["bare"] in ("warned", "either"))
    if expected["bare"] == "warned":
        assert "no prices for 8 days from 2024-06-17" in str(read.tariff.account.doubts)
        return
    hours = [f"2029-{expected['day']} {hour:02}:40" for hour in range(24)]
    wanted = expected["scale"] * (0.1 + 0.01 * np.arange(24))
    assert by_the_wall_clock(read, *hours) == pytest.approx(wanted)


MWH = {"grid.unit": "MWh"}
# Each with the keys that it needs, and its price at 12:10 on one day.
REAL_EXPORTS = {
    "nyiso_realtime_zone_20220718.csv": ({"grid.series": "N.Y.C."}, "2022-07-18", 0.1811),
    "pjm_da_hrl_lmps_2025.csv": (MWH | {"grid.column": "total_lmp_da"}, "2025-07-15", 0.068765639),
    "caiso_oasis_dam_201903.csv": (
        MWH
        | {"grid.column": "MW", "grid.series": "NP15SLAK_5_N001 LMP"}
        | {"energy.timezone": "America/Los_Angeles"},
        "2019-03-15",
        0.01253809,
    ),
    "ieso_hoep_2020.csv": (MWH, "2020-07-15", 0.01668),
    "smard_2024.csv": (BERLIN | {"grid.column": 3}, "2024-07-15", 0.00007),
    "energidataservice_elspotprices.csv": (
        MWH | {"grid.column": "SpotPriceDKK"},
        "2022-07-15",
        0.01198,
    ),
    "elering_20210617.csv": (MWH, "2021-06-17", 0.12489),
    "epias_ptf_2025.csv": ({"grid.column": "PTF (TL/MWh)"}, "2025-07-15", 0.99999),
    "jepx_spot_summary_2023.csv": ({"grid.column": 6}, "2023-07-15", 6.01),
    "awattar_20250802.json": (BERLIN, "2025-08-02", 0.00295),
    "nordpool_elspot_2020.csv": ({"grid.column": "SE3"}, "2020-07-15", 0.01691),
    "aemo_tas1_202401.csv": (MWH | {"energy.timezone": "Australia/Hobart"}, "2024-01-15", 0.02014),
}


@pytest.mark.parametrize("name", REAL_EXPORTS)
def test_a_real_export_is_refused_until_it_can_be_read_rightly(name):
    if not (path := SHARED / "found/prices" / name).exists():
        pytest.skip("The markets' own files are not part of the project.")
    keys, day, price = REAL_EXPORTS[name]
    with pytest.raises(InputError, match=r"Set (grid|energy)\."):
        grid(path)
    assert by_the_wall_clock(grid(path, keys), f"{day} 12:10") == pytest.approx([price], rel=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "time,price\n2024-03-01 00:00,0.1\n2024-03-01 13:00,-0.02\n",
        "\ufeffZeit;Preis\r\n2023-03-01T00:00+01:00;0,1\r\n2023-03-01T13:00+01:00;-0,02\r\n",
        "start\tEUR/MWh\n2024-03-01 13:00\t-20\n2024-03-01 00:00\t100\n\n",
        '"MTU (CET/CEST)","Price [EUR/MWh]","Currency"\n'
        '"01.03.2024 00:00 - 01.03.2024 13:00","100","EUR"\n'
        '"01.03.2024 13:00 - 02.03.2024 00:00","-20","EUR"\n',
        "from,to,p/kWh\n2024-03-01T05:00:00Z,2024-03-01T18:00:00Z,10\n"
        "2024-03-01T18:00:00Z,2024-03-02T05:00:00Z,-2\n",
        "Time (UTC),ct/kWh\n2024-03-01 05:00,10\n2024-03-01 18:00,-2\n",
        "time;price\n45352;0,1\n45352,54167;-0,02\n",
        "time,price,unit\n2024-03-01 00:00,100 €,EUR/MWh\n2024-03-01 13:00,-20 €,EUR/MWh\n",
        "Date,Time,Price\n2/29/2024,12:00 AM,$0.10\n3/1/2024,1:00 PM,-$0.02\n",
    ],
)
def test_a_file_of_prices_matches_by_date_in_any_year(tmp_path, text):
    (tmp_path / "prices.csv").write_text(text, newline="")
    keys = {"grid.price_per_kwh": str(tmp_path / "prices.csv"), "energy.utc_offset_h": -5}
    tariff = Grid(load_scenario(TARIFF, keys))
    times = at("2001-03-01 12:59", "2001-03-01 13:00")
    assert tariff.price_per_kwh(times) == pytest.approx([0.1, -0.02])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2024-03-01T05:00Z,0.1", "Set energy.timezone"),
        ("HourUTC,price\n2024-03-01 05:00,0.1", "is in UTC"),
        ("01/03/2024 05:00,0.1", "may have the day or the month first. Set grid.date_order"),
        ("time,buy,sell\n2024-03-01 05:00,0.3,0.1", "Set grid.column to one of: 'buy', 'sell'"),
        ("time,Consumption (kWh)\n2024-03-01 05:00,0.3", "no one column is clearly the price"),
        ("2024-03-01 05:00,0.3\n2024-03-01 06:00,cheap", "line 2: 'cheap' is not a number"),
        ("2024-02-30 05:00,0.3", "line 1: '2024-02-30 05:00' is not a time"),
        ("2024-03-01 05:00,0.3\n9999-12-31 24:00,1", "line 2: '9999-12-31 24:00' is not a time"),
        ("2024-06-01 05:00,0.3\n2024-06-01 05:00,0.4", "line 2: '2024-06-01 05:00' comes twice"),
        ("time,kWh,Cost (EUR)\n2024-03-01 05:00,0.5,0.1", "no one column is clearly the price"),
        ("time,buy,sell price\n2024-03-01 05:00,0.3,0.1", "no one column is clearly the price"),
        ("07:00,0.3\n22:00,0.1", "has no dates"),
        ("time,RRP,demand\n2024-03-01 05:00,85,900", "Set grid.unit"),
        ("time,Rp/kWh\n2024-03-01 05:00,25", "Set grid.unit"),
        ('time,price\n2024-03-01 05:00,"1,250"', "Set grid.decimal_mark"),
        ('time,price,note\n2024-03-01 05:00,1,"a\n2024-03-01 06:00,2,b', "quote is never closed"),
    ],
)
def test_a_doubtful_file_of_prices_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        written(tmp_path, text)


@pytest.mark.parametrize("unit", ["GBp/kWh", "EURc/kWh", "sen/kWh", "øre/kWh", "Rp./kWh", "ct"])
def test_cents_have_many_names(tmp_path, unit):
    assert (
        written(tmp_path, f"time,price ({unit})\n2024-03-01 05:00,25").tariff.range.dearest == 0.25
    )


@pytest.mark.parametrize(
    "text",
    [
        "time,timezone,price\n2024-06-21 09:00,UTC,1\n2024-06-21 10:00,UTC,2",
        "time,tz,price\n2024-06-21 10:00,Europe/London,1\n2024-06-21 11:00,Europe/London,2",
        "All times are in UTC\ntime,price\n2024-06-21 09:00,1\n2024-06-21 10:00,2",
    ],
)
def test_the_zone_may_be_in_a_column_or_above_the_table(tmp_path, text):
    read = written(tmp_path, text, BERLIN)
    assert by_the_wall_clock(read, "2024-06-21 11:30", "2024-06-21 12:30").tolist() == [1, 2]


def test_a_title_that_may_mean_winter_time_all_year_is_doubted(tmp_path, caplog):
    written(
        tmp_path, "Time (EST),price\n2024-06-21 09:00,1", {"energy.timezone": "America/Toronto"}
    )
    assert "If it is EST all year, set grid.file_utc_offset_h" in caplog.text


def test_a_unit_that_is_guessed_is_said(tmp_path, caplog):
    assert written(tmp_path, "2024-03-01 05:00,225").price_per_kwh(at("2024-03-01 06:00")) == 225
    assert "It is taken to be for a kWh. Set grid.unit" in caplog.text


@pytest.mark.parametrize("newest_first", [False, True])
def test_with_a_zone_both_passes_of_a_repeated_hour_have_their_price(tmp_path, newest_first):
    rows = [f"2024-10-27 0{hour}:00,{n}\n" for n, hour in enumerate([1, 2, 2, 3])]
    read = written(tmp_path, "".join(rows[:: -1 if newest_first else 1]), BERLIN)
    assert read.price_per_kwh(at("2024-10-27 00:30") + 3600 * np.arange(4)).tolist() == [0, 1, 2, 3]


def test_a_market_s_own_zone_is_moved_to_the_site_s():
    read = grid(DATA / "prices/market-zone-names.csv", {"energy.timezone": "Europe/Helsinki"})
    assert by_the_wall_clock(read, "2024-04-01 13:30") == pytest.approx([0.22])


@pytest.mark.parametrize(("day", "hours", "noon"), [("10-27", 25, 14), ("03-31", 23, 12)])
def test_periods_are_counted_through_a_day_on_which_clocks_change(tmp_path, day, hours, noon):
    rows = [f"2024-{day},{n},{n / 100}\n" for n in range(1, hours + 1)] + ["2024-12-01,24,1"]
    read = written(tmp_path, "Data,Ora,Prezzo\n" + "".join(rows), BERLIN)
    assert by_the_wall_clock(read, f"2024-{day} 12:30") == noon / 100


def test_spans_without_spaces_are_not_taken_for_zones(tmp_path):
    rows = "".join(f"2024-06-21,{h:02}:00-{h + 1:02}:00,{h / 10}\n" for h in range(24))
    assert by_the_wall_clock(written(tmp_path, rows, BERLIN), "2024-06-21 12:30") == 1.2


def test_a_file_of_several_years_gives_the_run_s_own_or_the_nearest(tmp_path):
    text = "".join(f"{year}-{m:02}-01,{year % 10}\n" for year in (2021, 2022) for m in range(1, 13))
    times = at("2021-06-21", "2022-06-21", "2029-06-21", "2016-02-29")
    assert written(tmp_path, text).price_per_kwh(times).tolist() == [1, 2, 2, 1]


def test_a_file_of_prices_says_when_it_has_run_out(tmp_path):
    tariff = written(tmp_path, "".join(f"2024-06-21 {h}:00,0.{h}\n" for h in range(10, 24))).tariff
    assert tariff.caution(*at("2001-06-21 10:00", "2001-06-21 23:59")) is None
    assert "06-21 10:00 to 06-21 23:00" in tariff.caution(*at("2001-06-21 10:00", "2001-06-23"))


def test_another_year_s_prices_are_said_to_stand_in(caplog):
    keys = {"grid.price_per_kwh": DATA / "prices/plain.csv", "energy.start": "2025-06-21"}
    simulate(QUIET, slots=1, overrides=keys)
    assert "no prices for 2025-06-21, so those of 2024 stand in" in caplog.text


def test_many_stations_parse_one_file_once(tmp_path, caplog):
    (path := tmp_path / "p.csv").write_bytes((DATA / "prices/plain.csv").read_bytes())
    with caplog.at_level(logging.INFO):
        Simulation(load_scenario("lab4", LAB_IN_WATTS | {"grid.price_per_kwh": path}))
    assert caplog.text.count("p.csv: 'price' is a price") == 1


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("w") as file:
        file.truncate(prices.MAX_PRICE_FILE_MB * 2**20 + 1)
    with pytest.raises(InputError, match="over the limit of 64 MB"):
        grid(tmp_path / "huge.csv")


def test_an_agent_reads_prices_without_pandas():
    script = (
        "import sys; from heliocell import load_scenario; import bs_agent.real_supply;"
        "from heliocell.model.site.grid import Grid;"
        "Grid(load_scenario(sys.argv[1], {'grid.price_per_kwh': sys.argv[2]}));"
        "sys.exit('pandas' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, QUIET, DATA / "prices/plain.csv"], check=True)
