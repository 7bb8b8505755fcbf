"""Sun files as loggers and services really export them."""

import json
import re

import numpy as np
import pytest

from heliocell import InputError
from tests.support.processes import heliocell, heliocell_json
from tests.support.sun import EXPORTS, WATTS, harvested, sun_of

NOON = {"minutes": 120, "start": "06-21 11:00", "utc_offset_h": -8}
AS_POWER, AS_IRRADIANCE = 910, 728


@pytest.mark.parametrize(
    ("name", "keys", "units"),
    [
        ("ref.csv", {}, 910),
        ("empty-first-rows.csv", {}, 182),
        ("empty-first-cell.csv", {}, 142),
        ("counter-yield.csv", {}, 910),
        ("counter-yield.csv", {"unit": "kWh", "panel_w": 1600}, 454),
        ("wh-per-15min.csv", {"column": "Energy Produced (Wh)", "panel_w": 800}, 644),
        ("nsrdb-utc.csv", NOON, 190),
        ("openmeteo-utc.csv", NOON, 190),
        ("openmeteo-utc.csv", {"minutes": 120, "start": "06-21 11:00"}, 190),
        ("solcast-gti.csv", {}, 182),
        ("openmeteo-pandas.csv", {}, 728),
        ("spike.csv", {}, 910),
        ("negative-production.csv", {}, 910),
        ("ha-two-entities.csv", {"column": "state"}, 910),
        ("ha-two-entities.csv", {"series": "sensor.pv_power"}, 910),
        ("ha-on-change.csv", {"column": "state"}, 720),
        ("ha-on-change.csv", {"on_change": False}, 20),
        ("vrm.csv", {}, 910),
        ("vrm.csv", {"column": "PV power"}, 910),
        ("vrm.csv", {"column": "Yield today"}, 912),  # It is rounded to 10 Wh.
        ("vrm-two-chargers.csv", {"column": "Solar Charger [279] PV power", "panel_w": 800}, 910),
        ("vrm-two-chargers.csv", {"column": "Solar Charger [280]", "panel_w": 800}, 454),
        ("vrm-two-chargers.csv", {"column": 3, "panel_w": 800}, 454),
        ("influx-annotated.csv", {}, 910),
        ("export-date-line.csv", {}, 910),
        ("wider-rows.csv", {}, 4),
        ("nasa-power.csv", {}, 728),
        ("openmeteo.json", {}, 728),
        ("dst-autumn-ghi.csv", {}, 728),
        ("two-years.csv", {"start": "2023-06-21"}, 90),
        ("two-years.csv", {"start": "2024-06-21 00:00"}, 720),
    ],
)
def test_exports_give_the_right_harvest_with_no_doubt(name, keys, units):
    assert harvested(EXPORTS / name, **keys) == units
    assert not sun_of(
        EXPORTS / name, **{k: v for k, v in keys.items() if k != "minutes"}
    ).report.doubts


def day(head, row, watts=WATTS, foot=""):
    """`row` is a template of the hour h, its time t, its watts w, and the day's Wh so far."""
    rows = (
        row.format(
            h=h,
            t=f"2024-06-21 {h:02}:00",
            w=w,
            kw=w / 1000,
            wh=sum(watts[:h]),
            unix=1718928000 + 3600 * h,
        )
        for h, w in enumerate(watts)
    )
    return "\n".join([head, *rows, foot])


@pytest.fixture
def write(tmp_path):
    def to_file(text):
        (tmp_path / "sun.txt").write_text(text)
        return tmp_path / "sun.txt"

    return to_file


SHAPES = {
    "Campbell TOA5": (
        day(
            '"TOA5","Roof","CR1000","1234"\n"TIMESTAMP","RECORD","BattV_Min","SlrW_Avg"\n'
            '"TS","RN","Volts","W/m^2"\n"","","Min","Avg"',
            '"{t}:00",{h},12.6,{w}',
        ),
        AS_IRRADIANCE,
    ),
    "SMA": (
        day(
            "sep=;\nVersion CSV1|Tool SE|Linebreaks CR/LF|Delimiter semicolon\n\n"
            ";SN: 2100000001;SN: 2100000001\n;SB 4000;SB 4000\n;2100000001;2100000001\n"
            ";Gesamtertrag;Leistung\n;Counter;Analog\ndd.MM.yyyy HH:mm:ss;kWh;kW",
            "21.06.2024 {h:02}:00:00;70860,{h:03};0,{w:03}",
        ),
        AS_POWER,
    ),
    "PVsyst": (
        day(
            "PVSYST v7.4\n;File;File date;Description\nProject;a.PRJ;02/03/24 10:00;Roof\n"
            "Simulation date;;03/04/24 14:00\n\ndate;GlobHor;DiffHor;E_Grid\n;W/m²;W/m²;kW\n",
            "01/02/90 {h:02}:00;{w};50;0,5",
        ),
        AS_IRRADIANCE,
    ),
    "PVWatts": (
        day(
            "PVWatts: Hourly,,\nDC System Size (kW):,4,\n,,\nMonth,Day,Hour,"
            "Beam Irradiance (W/m^2),Plane of Array Irradiance (W/m^2),AC System Output (W)",
            "6,21,{h},900,{w},5",
            foot="Totals,504,276,1,2,3",
        ),
        AS_IRRADIANCE,
    ),
    "SolarAnywhere": (
        day(
            '0,Town,NA,-5,44,-73,41,"Averaging Method: End of Period / Clean Power Research"\n'
            "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,Clear Sky GHI,Type,"
            "ObservationTime(GMT)",
            "01/02/2021 {h:02}:00,{w},999,AN,01/03/2021 {h:02}:00",
        ),
        AS_IRRADIANCE,
    ),
    "a preamble as wide as the header": (day("Size,5 kW/m2\ntime,power", "{t},{w}"), AS_POWER),
    "an export's dates": (day("2024-06-25,by me\nFrom,2024-06-21\nt,W", "{t},{w}"), AS_POWER),
    "a commented header": (day("# time,ghi", "{t},{w}"), AS_IRRADIANCE),
    "a wrapped title": (day('time,"Roof\n(W/m2)","Load\n(W)"', "{t},{w},5"), AS_IRRADIANCE),
    "a repeated header": (day("time,ghi", "{t},{w}\ntime,ghi"), AS_IRRADIANCE),
    "a total": (day("time,ghi", "{t},{w}", foot=",6078"), AS_IRRADIANCE),
    "a status": (day("time,mode,W", "{t},m{w},{w}"), AS_POWER),
    "nanoseconds": (day("name,time,value", "pv,{unix}000000000,{w}"), AS_POWER),
    "nine decimals": (day("time,W", "2024-06-21T{h:02}:00:00.000000000Z,{w}"), AS_POWER),
    "compact times": (day("time,W", "20240621{h:02}00,{w}"), AS_POWER),
    "a date and an hour": (day("date,hour,ghi", "2024-06-21,{h},{w}"), AS_IRRADIANCE),
    "the clock before the date": (day("time,date,W", "{h}:00,21.06.2024,{w}"), AS_POWER),
    "units in the cells": (day("Time,Roof", "{t},{w} W").replace("800 W", "0.8 kW"), AS_POWER),
    "radiation": (day("time,radiation,temp", "{t},{w},20"), AS_IRRADIANCE),
    "Solar Rad.": (day("time,Solar Rad.,Hi Temp", "{t},{w},20"), AS_IRRADIANCE),
    "Global Horizontal": (day("time,Diffuse,Global Horizontal", "{t},9,{w}"), AS_IRRADIANCE),
    "kWh/m2": (day("time,GHI (kWh/m²)", "{t},{kw}"), AS_IRRADIANCE),
    "an untitled counter": (day("time,value", "{t},41{wh:04}"), AS_POWER),
    "a counter that sleeps": (
        day(
            "time,Wh",
            "{t},{w}",
            [41_000 + sum(WATTS[:h]) if 7 <= h <= 18 else 0 for h in range(24)],
        ),
        AS_POWER,
    ),
    "a renamed device": (day("t,device,W", "{t},old,{w}").replace("old", "new", 12), AS_POWER),
    "a column of units": (day("t,pv,unit", "{t},{w},W").replace("800,W", "0.8,kW"), AS_POWER),
    "a forecast beside it": (day("t,Inverter (W),PV forecast (W)", "{t},{w},9"), AS_POWER),
    "an hour ending": (day("Date,Hour Ending,Solar (MW)", "2024-06-21,{h},{kw}"), AS_POWER),
    "series in turns": (day("time,what,x", "{t},load_w,60\n{t},pv_w,{w}"), AS_POWER),
    "a series of words": (
        day("entity_id,state,last_changed", "switch.a,on,{t}\nsensor.ghi,{w},{t}"),
        AS_IRRADIANCE,
    ),
    "a spike at noon": (
        day("t,W", "{t},{w}").replace(
            "12:00,800", "12:00,800\n2024-06-21 12:10,5000\n2024-06-21 12:11,800"
        ),
        AS_POWER,
    ),
    "Solcast's JSON": (
        json.dumps(
            {
                "estimated_actuals": [
                    {"ghi": w, "period_end": f"2024-06-21T{h:02}:00:00.0000000Z", "period": "PT60M"}
                    for h, w in enumerate(WATTS)
                ]
            }
        ),
        AS_IRRADIANCE,
    ),
    "NASA POWER's JSON": (
        json.dumps(
            {
                "geometry": {"coordinates": [-120, 35]},
                "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}},
                "properties": {
                    "parameter": {
                        "ALLSKY_SFC_SW_DWN": {f"20240621{h:02}": w for h, w in enumerate(WATTS)}
                    }
                },
            }
        ),
        AS_IRRADIANCE,
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_other_exports_of_the_same_day(write, shape):
    text, units = SHAPES[shape]
    assert harvested(write(text)) == units
    assert not sun_of(write(text)).report.doubts


def test_a_coarse_counter_that_resets_each_day_is_smoothed(write):
    kwh = np.floor(np.repeat(WATTS, 60).cumsum() / 6000) / 10
    rows = [f"2024-06-{d} {m // 60}:{m % 60:02},{kwh[m]}" for d in (21, 22) for m in range(1440)]
    sun = sun_of(write("\n".join(["time,Yield today (kWh)", *rows])))
    assert sun.report.full_sun_w == pytest.approx(800, rel=0.13)
    assert sun.hours_a_day * sun.report.full_sun_w == pytest.approx(6000)


def every_5_minutes(title, values):
    rows = (f"2024-06-21 {n // 12}:{n % 12 * 5:02},{value}" for n, value in enumerate(values))
    return "\n".join([f"time,{title}", *rows])


def test_a_code_that_sticks_for_a_while_is_no_sun(write):
    watts = np.repeat(WATTS, 12)
    watts[145:151] = 32_767
    assert harvested(write(every_5_minutes("W", watts))) == AS_POWER


def test_a_counter_that_is_updated_less_often_than_it_is_logged(write):
    wh = np.append(0, np.repeat(WATTS, 12).cumsum() / 12)[:-1]
    sun = sun_of(write(every_5_minutes("Total (Wh)", np.repeat(wh[::3], 3))))
    assert sun.report.full_sun_w == pytest.approx(800) and sun.hours_a_day == pytest.approx(
        6078 / 800
    )


def test_joules_are_per_square_metre(write):
    text = day("t,Irradiance (MJ/hr)", "{t},{w}", [0.0036 * watts for watts in WATTS])
    assert harvested(write(text)) == AS_IRRADIANCE


def test_twelve_hour_clocks(write):
    for head, clock in (("Date\tTime", "{}:00 {}"), ("Date\tTime\tHalf", "{}:00\t{}M")):
        rows = [
            f"6/21/24\t{clock.format(h % 12 or 12, 'AP'[h // 12])}\t{w}"
            for h, w in enumerate(WATTS)
        ]
        assert harvested(write("\n".join([f"{head}\tW", *rows]))) == AS_POWER


def test_the_order_of_a_date_can_be_set(write):
    path = write(day("t,W", "06.07.2024 {h}:00,{w}"))
    assert [sun_of(path, **keys).start.month for keys in ({}, {"date_order": "mdy"})] == [7, 6]
    path = write("\n".join(["t,W", *(f"24/06/{d} {h}:00,5" for d in (21, 22) for h in (9, 10))]))
    with pytest.raises(InputError, match="year first or last"):
        sun_of(path)
    assert f"{sun_of(path, date_order='ymd').start:%F}" == "2024-06-21"


@pytest.mark.parametrize(
    ("name", "keys", "remark"),
    [
        ("nsrdb-utc.csv", {"column": "GHII"}, "energy.column was not used"),
        ("nsrdb-utc.csv", {}, "first morning has no data"),
        ("solcast-gti.csv", {"panel_w": 300}, "energy.panel_w does not apply"),
        ("ref.csv", {"utc_offset_h": 2}, "set energy.file_utc_offset_h too"),
    ],
)
def test_what_may_surprise_is_remarked_on(caplog, name, keys, remark):
    sun_of(EXPORTS / name, **keys)
    assert remark in caplog.text


def test_a_night_of_one_zero_shows_a_log_of_changes(write):
    text = (EXPORTS / "ha-on-change.csv").read_text().replace("last_changed", "time")
    assert harvested(write(text)) == 720


@pytest.mark.parametrize(
    ("text", "doubt", "keys"),
    [
        (
            day("t,W", "{t},{w}", WATTS[-8:] + WATTS[:-8]),
            "peaks at 20:30.*file_utc_offset_h",
            {"file_utc_offset_h": 0, "utc_offset_h": -8},
        ),
        (
            day("t,W", "{t}Z,{w}", WATTS[-8:] + WATTS[:-8]),
            "8 hours ahead.*utc_offset_h",
            {"utc_offset_h": -8},
        ),
        (day("t,x", "{t},1{w:03}"), "sun all night.*energy.quantity", {"quantity": "power"}),
        (day("t,W", "{t},41{wh:04}"), "only rises.*energy.quantity", {"quantity": "counter"}),
        (day("t,ghi", "{t},{kw}"), "0.0008 times full sun.*energy.unit", {"unit": "kW/m²"}),
        (day("t,dni", "{t},{w}"), "may not be the sun.*energy.column", {"column": "dni"}),
        (
            day("t,W", "{t},{w}").replace(",800", ",1800"),
            "one brief peak.*panel_w",
            {"panel_w": 1000},
        ),
        (
            day("t,W,b", "{t},{w},0", [w or -100 - h * 9 for h, w in enumerate(WATTS)]),
            "often negative",
            None,
        ),
        (day("t,ssrd", "{t},{w}000"), "much of it is above 2,000.*energy.unit", {"unit": "J/m2"}),
        (day("t,W", "{t},0"), "no sun at all", None),
    ],
    ids=range(10),
)
def test_what_makes_no_sense_is_doubted_with_the_key_that_settles_it(
    write, caplog, text, doubt, keys
):
    path = write(text)
    assert any(re.search(doubt, each) for each in sun_of(path).report.doubts)
    assert re.search(doubt, caplog.text)
    assert keys is None or not sun_of(path, **keys).report.doubts


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ((EXPORTS / "vrm-two-chargers.csv").read_text(), {}, r"one of: 'Solar Charger \[279"),
        ((EXPORTS / "vrm-two-chargers.csv").read_text(), {"column": "PV power"}, "2 columns named"),
        ((EXPORTS / "counter-yield.csv").read_text(), {"panel_w": 800}, "Set energy.unit"),
        ((EXPORTS / "two-years.csv").read_text(), {"start": "2022-06-21"}, "runs from 2023-06-21"),
        (day("t,id,W", "{t},1,{w}\n{t},2,{w}"), {}, "energy.series to one of: '1', '2'"),
        (day("t,id,W", "{t},a,{w}"), {"series": "b"}, "no series 'b'"),
        (day("t,W", "{t},{w}"), {"series": "b"}, "no row is labelled 'b'"),
        (day("t,Wh", "{t},{w}", WATTS[:12]), {}, "too briefly.*energy.quantity"),
        (day("t,x", "{t},{w} V"), {}, "line 2: '0 V' is not a reading of the sun"),
        (day("t,Solar Rad(klux)", "{t},{w}"), {}, "is in klux, which is not read"),
        (day("t,W", "{t},{w}"), {"time_column": "when"}, "has no column 'when'"),
        (day("t,W", "{t},{w}"), {"unit": "W", "quantity": "counter"}, "W is no unit of counter"),
        ("PK\x03\x04", {}, "is an Excel workbook"),
        ('{"hourly": ', {}, "is not valid JSON"),
    ],
    ids=range(14),
)
def test_what_cannot_be_settled_is_refused_with_its_key(write, text, keys, cause):
    with pytest.raises(InputError, match=cause):
        harvested(write(text), **keys)


def test_the_time_column_and_the_series_can_be_named(write):
    path = write(
        day("sent,measured,id,W", "2024-06-22 00:{h:02},{t},1,{w}\n2024-06-22 01:{h:02},{t},2,0")
    )
    assert harvested(path, time_column="measured", series=1) == AS_POWER


def test_pvgis_s_epw_is_in_utc_as_its_csv_is(write):
    csv = day("Longitude: 15\ntime(UTC),G(h)", "20180621:{h:02}00,{w}")
    hours = [f"2018,6,21,{h + 1},0,?,0,0,0,0,0,0,0,{w}" for h, w in enumerate(WATTS)]
    epw = "\n".join(["LOCATION,unknown,-,unknown,ECMWF/ERA,unknown,45,15,1,250", *hours])
    from_csv, from_epw = (sun_of(write(text)).mean_day() for text in (csv, epw))
    assert from_epw.tolist() == from_csv.tolist() and from_csv.argmax() == 2 * 13


HOW_IT_WAS_READ = (
    "read as a logger's table: 'pv_power_w' is power in W, with full sun at 800 W; "
    "local time as written; 1 day from 2024-06-21, with 7.60 sun-hours a day"
)


def test_doctor_says_how_it_read_the_sun_and_draws_the_mean_day(write):
    doctor = ["doctor", "two-stations", "--seconds", 0.1, "--no-trial", "--set"]
    said = heliocell(*doctor, f"energy.sun={EXPORTS / 'spike.csv'}").stdout
    assert HOW_IT_WAS_READ in said and "a spike of 2.14748e+08 at 2024-06-21 20:00" in said
    assert "   0% │              ██████████████████████\n" in said
    report = heliocell_json(*doctor, f"energy.sun={write(day('t,x', '{t},5'))}", status=1)
    assert report["links"]["arrivals"]["sun"]["sun_hours_per_day"] == 24


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["simulate"],
        ["run"],
        ["compare", "--policy", "cell,maxweight", "--no-tune", "--seeds", 2],
        ["sweep", "--over", "traffic.rate=0.1,0.2,0.3"],
    ],
    ids=lambda command: command[0],
)
def test_each_command_says_once_how_it_read_the_sun(command, tmp_path):
    keys = ["two-stations", "--slots", 20, "--set", f"energy.sun={EXPORTS / 'spike.csv'}", "--json"]
    done = heliocell(*command, *keys, cwd=tmp_path)
    assert done.stderr.count(HOW_IT_WAS_READ) == done.stderr.count("a spike of") == 1
    assert json.loads(done.stdout)
