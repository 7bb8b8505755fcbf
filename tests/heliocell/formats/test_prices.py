import re
from datetime import UTC, datetime

import numpy as np
import pytest

from heliocell import InputError, load_scenario
from heliocell.model.site.grid import Grid
from tests.support.sites import TARIFF


def at(*times):
    return np.array([datetime.fromisoformat(t).replace(tzinfo=UTC).timestamp() for t in times])


def grid(**keys):
    return Grid(load_scenario(TARIFF, {f"grid.{key}": value for key, value in keys.items()}))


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
        ("2024-03-01T05:00Z,0.1", "Set energy.utc_offset_h"),
        ("01/03/2024 05:00,0.1", "line 1: its day cannot be told from its month"),
        ("time,buy,sell\n2024-03-01 05:00,0.3,0.1", "line 2: has 2 numbers"),
        ("2024-03-01 05:00,0.3\n2024-03-01 06:00,n/a", "line 2: is not a time and a price"),
        ("2024-02-30 05:00,0.3", "line 1: '2024-02-30 05:00' is not a time"),
    ],
)
def test_a_doubtful_file_of_prices_is_refused(tmp_path, text, words):
    (tmp_path / "prices.csv").write_text(text)
    with pytest.raises(InputError, match=re.escape(words)):
        grid(price_per_kwh=str(tmp_path / "prices.csv"))


def test_a_file_of_prices_says_when_it_has_run_out(tmp_path):
    (tmp_path / "day.csv").write_text("".join(f"2024-06-21 {h}:00,0.{h}\n" for h in range(10, 24)))
    tariff = grid(price_per_kwh=str(tmp_path / "day.csv"))
    assert tariff.price_caution(*at("2001-06-21 10:00", "2001-06-21 23:59")) is None
    assert "06-21 10:00 to 06-21 23:00" in tariff.price_caution(
        *at("2001-06-21 10:00", "2001-06-23")
    )
