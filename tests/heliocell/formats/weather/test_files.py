import hashlib
import json
import re
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib import iotools

from heliocell import InputError, load_scenario
from heliocell.model.arrivals import harvest_timeline
from heliocell.scenario.settings.physics import BUILT_IN_SUN
from tests.support.paths import DATA, SHARED

OUTSIDE = SHARED / "weather"
DAY = [0] * 6 + [50.5, 200, 400, 600, 800, 1000, 1000, 800, 600, 400, 200, 49.5] + [0] * 6
HOURS = [(21 + n // 24, n % 24, DAY[n % 24]) for n in range(48)]

FORMATS = {
    "tmy3": [
        "1,Site,XX,-5.0,36.1,-79.9,273",
        "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2)",
    ]
    + [f"06/{d}/1988,{h + 1:02}:00,0,{w}" for d, h, w in HOURS],
    "epw": ["LOCATION,Site,-,NLD,IWEC,062400,52.30,4.77,1.0,-2.0", *["COMMENTS 1,none"] * 7]
    + [f"1995,6,{d},{h + 1},60,?,5.1,1,79,100,0,1415,288,{w},0,0" for d, h, w in HOURS],
    "nsrdb": ["Source,Time Zone", "NSRDB,-7", "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI"]
    + [f"2023,6,{d},{h},30,7.5,{w}" for d, h, w in HOURS],
    "pvgis": ["Longitude (decimal degrees): 2.5", "time,Gb(i),Gd(i),Gr(i)"]
    + [f"201606{d}:{h:02}10,{w / 2},{w / 2},-0.0" for d, h, w in HOURS]
    + ["PVGIS (c) European Union, 2001-2021"],
    "logger": ["Time,Voltage (V),PV Power (W)"]
    + [f"2024-06-{d} {h:02}:00,12.5,{w}" for d, h, w in HOURS],
    "logger by hour's end": ["Date,Time,GHI"]
    + [f"2024-06-{d},{h + 1:02}:00,{DAY[(h + 1) % 24]}" for d, h, _ in HOURS],
}


def european(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";"))


SAVED = {
    "as it is": str.encode,
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "cp1252 with a title": lambda text: f"Messwerte für das Dach\n\n{text}".encode("cp1252"),
    "semicolons and decimal commas": lambda text: european(text).encode("utf-8-sig"),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n,,,\n").encode(),
    "midnight as 00:00": lambda text: re.sub(
        r"(,6,\d+),24,", r"\1,0,", text.replace("24:00", "00:00")
    ).encode(),
    "midnight on the next day": lambda text: re.sub(
        r"(2[12])(/1988)?,24:00", lambda m: f"{int(m[1]) + 1}{m[2] or ''},00:00", text
    ).encode(),
}


def hourly(path, hours=48, **energy):
    keys = {"sun": str(path), "seconds_per_slot": 3600, "peak_rate": 1000, **energy}
    return harvest_timeline(load_scenario("two-users", {"energy": keys})).window(0, hours)[:, 0]


def written(tmp_path, lines):
    (tmp_path / "sun.txt").write_text("\n".join(lines))
    return tmp_path / "sun.txt"


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("kind", FORMATS)
def test_every_format_however_saved_gives_the_same_harvest(tmp_path, kind, saved):
    (tmp_path / "sun.txt").write_bytes(SAVED[saved]("\n".join(FORMATS[kind])))
    assert hourly(tmp_path / "sun.txt", start="06-21 00:00").tolist() == np.round(DAY * 2).tolist()


@pytest.mark.parametrize(
    ("kind", "code"),
    [("tmy3", -9900), ("epw", 9999), ("nsrdb", -9999), ("logger", 9999), ("logger", "n/a")],
)
def test_missing_value_codes_are_gaps_and_not_sunshine(tmp_path, caplog, kind, code):
    lines = [re.sub(r",(0|600)(,0,0)?$", rf",{code}\2", line) for line in FORMATS[kind]]
    assert hourly(written(tmp_path, lines)).tolist() == np.round(DAY * 2).tolist()
    assert "has no data for 28 hours" in caplog.text


@pytest.mark.parametrize(
    ("records", "time", "column"), [("tmy_hourly", "time(UTC)", "G(h)"), ("hourly", "time", "G(i)")]
)
def test_pvgis_json_is_moved_to_local_time(tmp_path, records, time, column):
    rows = [{column: w, time: f"201606{d}:{h:02}10"} for d, h, w in HOURS]
    document = {"inputs": {"location": {"longitude": 31}}, "outputs": {records: rows}}
    harvest = hourly(written(tmp_path, [json.dumps(document)]), 24, start="06-21 02:00")
    assert harvest.tolist() == np.round(DAY).tolist()


@pytest.mark.parametrize(
    "stamp",
    [
        "{d}.06.2024 {h}:00",
        "6/{d}/24 {h12}:00:00 {half}",
        "2024-06-{d}T{h:02}:00:00+02:00",
        "{d}-Jun-2024 {h}:00",
        "{unix}",
        "{h}:00",
    ],
)
def test_a_logger_may_write_time_many_ways(tmp_path, stamp):
    lines = [
        stamp.format(
            d=d, h=h, h12=h % 12 or 12, half="AP"[h // 12] + "M", unix=1718928000 + 3600 * n
        )
        + f",{w / 1000}"
        for n, (d, h, w) in enumerate(HOURS)
    ]
    assert hourly(written(tmp_path, ["when,kW", *lines]), panel_w=2000).sum() == sum(DAY)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "t,W\n01/02/2024 10:00,5\n01/02/2024 11:00,6",
            "line 2: .* day or the month first. Set energy.date_order",
        ),
        ("t;W\n2024-01-02 10:00;1.234\n2024-01-02 11:00;6", "line 2: '1.234' may be a thousand"),
        ("t,W\n2024-01-02 10:00,23,9\n2024-01-02 11:00,6", "line 2: has too many values"),
        (
            "2024-01-02 10:00,23,9\n2024-01-02 11:00,6,1",
            "no one column is clearly the sun's.*decimal commas",
        ),
        ("t,a,b\n2024-01-02 10:00,1,2\n2024-01-02 11:00,1,2", "Set energy.column"),
        ("t,pv_voltage,current\n2024-01-02 10:00,1,2\n2024-01-02 11:00,1,2", "Set energy.column"),
        ("t,W\n24-06-21 10:00,5\n24-06-22 10:00,6", "line 2: .* Write the year in four digits"),
        ("t,W\n2024-01-02 10:00,1\n2024-01-02 10:00,2", "line 3: .* comes twice"),
        ("t,W\n2024-01-02 10:00,1\n2024-13-02 10:00,2", "line 3: .* is not a time"),
        ("t,W\n2024-01-02 10:00,1\n2024-01-02 11:00,lots", "line 3: 'lots' is not a number"),
        ('{"outputs": 3}', "is not JSON with hourly"),
    ],
)
def test_an_ambiguous_or_broken_file_names_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        hourly(written(tmp_path, [text]))


@given(
    st.integers(0, 55),
    st.integers(0, 40),
    st.text('0129,;:/-. "\nx', max_size=6),
    st.integers(0, 9),
)
@pytest.mark.parametrize("kind", FORMATS)
def test_a_damaged_file_gives_sun_or_an_input_error(tmp_path, kind, line, at, noise, cut):
    lines = FORMATS[kind].copy()
    line %= len(lines)
    lines[line] = lines[line][:at] + noise + lines[line][at + cut :]
    try:
        harvest = hourly(written(tmp_path, lines))
    except InputError:
        return
    assert harvest.min() >= 0 and harvest.max() <= 6000


@pytest.mark.parametrize(
    ("path", "read", "per_hour"),
    [
        (Path(str(files("pvlib") / "data/703165TY.csv")), iotools.read_tmy3, 1),
        (OUTSIDE / "amsterdam.epw", iotools.read_epw, 1),
        (OUTSIDE / "nsrdb.csv", iotools.read_nsrdb_psm4, 2),
        (OUTSIDE / "pvgis-tmy.csv", iotools.read_pvgis_tmy, 1),
        (OUTSIDE / "pvgis-hourly.csv", iotools.read_pvgis_hourly, 1),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_real_files_give_the_energy_that_pvlib_reads(path, read, per_hour):
    if not path.exists():
        pytest.skip("the sample weather files are not beside this checkout")
    data, _ = read(str(path))
    irradiance = data["ghi"] if "ghi" in data else data.filter(like="poa").sum(axis=1)
    harvest = hourly(path, len(data) // per_hour)
    assert harvest.sum() == pytest.approx(irradiance.sum() / per_hour, abs=1)
    assert 9 <= np.bincount(np.arange(len(harvest)) % 24, harvest).argmax() <= 13


@pytest.mark.parametrize("titles", ["pv,load_w", "ghi,grid_power_w", "Solar (W),Battery (W)"])
def test_the_sun_s_column_is_told_from_the_others(tmp_path, titles):
    lines = [f"time,{titles}", *(f"2024-06-{d} {h}:00,{w},7" for d, h, w in HOURS)]
    assert hourly(written(tmp_path, lines)).sum() == 2 * sum(DAY)


RELEASED = json.loads((DATA / "sun-harvests-1.json").read_text())


@pytest.mark.parametrize("name", RELEASED)
def test_a_file_that_the_first_release_read_rightly_gives_the_same_harvest(tmp_path, name):
    if name in FORMATS:
        source = written(tmp_path, FORMATS[name])
    elif name in BUILT_IN_SUN:
        source = name
    elif not (source := OUTSIDE / name).exists():
        pytest.skip("the sample weather files are not beside this checkout")
    harvest = hourly(source, 30_000, seconds_per_slot=1100)
    assert hashlib.sha1(harvest.astype("<i8").tobytes()).hexdigest() == RELEASED[name]
