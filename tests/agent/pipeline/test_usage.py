import numpy as np
import pytest

from support.pipeline import MONDAY, block, config_from, pipeline_for, replay
from wearwatch.agent.errors import InputError
from wearwatch.agent.gateway.overview import stored_overview
from wearwatch.agent.messages.commands import RecordOdometer
from wearwatch.agent.pipeline.commands import carry_out
from wearwatch.agent.pipeline.pipeline import Pipeline
from wearwatch.agent.samples import FaultCode, FaultReport

OIL = '[indicator.oil]\nvalue = "oil"\n'


def ten_km(**more):
    return block(0, 600, oil=1, engine_speed=2000, vehicle_speed=60, **more)


def usages(heard):
    latest = {reading.number: reading for reading in heard.of("reading")}
    return [(reading.usage, reading.usage_estimated) for reading in latest.values()]


def record_odometer(pipeline, usage):
    assert carry_out(pipeline, RecordOdometer(id="1", asset="vehicle", usage=usage), MONDAY).ok


def test_usage_counted_from_speed_is_marked_as_estimated():
    heard = replay("[asset]\nodometer = 5000\n" + OIL, ten_km(), ten_km())
    assert usages(heard) == [(5010, True), (5020, True)]


def test_without_speed_or_odometer_usage_is_unknown():
    assert usages(replay(OIL, block(oil=1))) == [(None, False)]


def test_hours_count_while_the_engine_runs():
    log = block(0, 1900, oil=1, engine_speed=np.repeat([900, 0], [1800, 100]))
    assert usages(replay('[asset]\nusage_unit = "h"\n' + OIL, log)) == [(0.5, True)]


@pytest.mark.parametrize("glitch", [0, 12, 16_777_215])
def test_a_glitch_of_the_odometer_is_passed_over(glitch):
    odometer = np.append(np.linspace(7000, 7010, 599), glitch)
    assert usages(replay(OIL, ten_km(odometer=odometer))) == [(7010, False)]


def test_an_odometer_that_runs_backwards_is_reported_and_not_believed(caplog):
    heard = replay(OIL, ten_km(odometer=7000), ten_km(odometer=300), ten_km(odometer=7020))
    assert usages(heard) == [(7000, False), (7010, True), (7020, False)]
    assert "odometer ran backwards, from 7000 to 300 km" in caplog.text


@pytest.mark.parametrize(
    ("earlier", "under_way", "shown"),
    [
        ([], ten_km(odometer=np.linspace(7000, 7010, 600)), (7010, False)),
        ([], block(engine_speed=0, odometer=7000), (7000, False)),
        ([], ten_km(), (10, True)),
        ([ten_km(odometer=7000)], ten_km(odometer=np.linspace(7000, 7010, 600)), (7010, False)),
        ([ten_km(odometer=7000)], ten_km(odometer=300), (7010, True)),
    ],
)
def test_status_shows_the_usage_before_the_episode_ends(earlier, under_way, shown):
    with pipeline_for(OIL) as (pipeline, _):
        pipeline.play(earlier)
        pipeline.feed(under_way)
        settled = pipeline.home.state.usage
        (asset,) = stored_overview(pipeline, 0, None).assets
        assert (asset.usage, asset.usage_estimated) == pytest.approx(shown, abs=0.05)
        assert pipeline.home.state.usage == settled


def test_a_trip_that_gives_a_wearing_indicator_no_reading_still_renews_its_forecast():
    pad = '[indicator.pad]\nvalue = "pad"\nlimit = 3\n'
    worn = [ten_km(odometer=1000 * n, pad=12 - n / 5) for n in range(1, 31)]
    heard = replay(OIL + pad, *worn, ten_km(odometer=30_010))
    before, after = heard.of("forecast", indicator="pad")[-2:]
    assert after.usage == heard.of("forecast", indicator="oil")[-1].usage == 30_010
    assert after.remaining.median == pytest.approx(before.remaining.median - 10)


def alert_states(heard):
    return [alert.state for alert in heard.of("alert", key="usage", type="source")]


@pytest.mark.parametrize(
    ("unit", "signal", "more"),
    [("km", "odometer", {"vehicle_speed": 60}), ("km", "odometer", {}), ("h", "engine_hours", {})],
)
def test_a_meter_that_stays_behind_raises_one_alert_until_it_is_back(unit, signal, more):
    with pipeline_for(f'[asset]\nusage_unit = "{unit}"\n{OIL}') as (pipeline, heard):
        told = []
        for shown in (7000, 300, 310, 320, 7040):
            pipeline.play([block(oil=1, engine_speed=900, **{signal: shown}, **more)])
            told.append(alert_states(heard))
    assert told == [[], [], ["raised"], ["raised"], ["raised", "cleared"]]
    raised = heard.of("alert")[0]
    assert f"310 {unit} after 7,000 {unit}" in raised.text and raised.signals == (signal,)


def test_glitches_of_the_odometer_raise_no_alert():
    burst = ten_km(odometer=np.repeat([7010, 12], [590, 10]))
    lone_sample = [ten_km(), block(600, 1, engine_speed=900, odometer=12)]
    logs = (burst, ten_km(odometer=7020), burst, lone_sample, ten_km(odometer=7050))
    assert alert_states(replay(OIL, ten_km(odometer=7000), *logs)) == []


def test_entering_the_lower_odometer_clears_the_alert_for_good():
    with pipeline_for(OIL) as (pipeline, heard):
        for shown in (700_000, 7010, 7020):
            pipeline.play([ten_km(odometer=shown)])
        record_odometer(pipeline, 7020)
        assert alert_states(heard) == ["raised", "cleared"]
        for shown in (7030, 7040):
            pipeline.play([ten_km(odometer=shown)])
    assert alert_states(heard) == ["raised", "cleared"]


def test_the_first_odometer_shifts_earlier_estimates_and_a_later_one_stretches_them():
    with pipeline_for(OIL) as (pipeline, heard):
        for truth in (90_000, 90_018):
            pipeline.play([ten_km()])
            pipeline.play([ten_km()])
            record_odometer(pipeline, truth)
    assert [usage for usage, _ in usages(heard)] == [89_990, 90_000, 90_009, 90_018]


def test_an_odometer_that_appears_later_anchors_the_earlier_trips():
    heard = replay(OIL, ten_km(), ten_km(odometer=np.linspace(8000, 8010, 600)))
    assert usages(heard) == [(8000, True), (8010, False)]


def test_the_odometer_entered_in_mid_trip_counts_no_distance_twice():
    with pipeline_for(OIL) as (pipeline, heard):
        pipeline.feed(ten_km())
        record_odometer(pipeline, 500)
        pipeline.feed(block(600, 600, oil=1, engine_speed=2000, vehicle_speed=60))
        pipeline.end()
    assert usages(heard) == [(pytest.approx(510, abs=0.02), True)]


def test_an_older_log_adds_no_usage(caplog):
    heard = replay(OIL, ten_km(day=30), ten_km(day=2), ten_km(day=31))
    assert usages(heard) == [(10, True), (None, False), (20, True)]
    assert "older than the history" in caplog.text


def test_an_older_log_with_an_odometer_takes_its_place_in_the_trend():
    heard = replay(OIL, ten_km(day=30, odometer=900), ten_km(day=2, odometer=100))
    assert usages(heard) == [(900, False), (100, False)]
    assert heard.of("forecast")[-1].usage == 900


def test_a_live_clock_that_was_in_the_future_spoils_no_usage():
    with pipeline_for(OIL) as (pipeline, heard):
        for day in (1, 400, 2, 3):
            pipeline.feed(ten_km(day=day))
            pipeline.end()
    assert [usage for usage, _ in usages(heard)] == [10, 20, 30, 40]


@pytest.mark.parametrize(
    ("slip", "mended"),
    [
        (900_000, [89_990, 90_000, 90_009, 90_018]),
        # The second slip passes for a correction of the first entry, so all four shift alike.
        (9_000, [89_988, 89_998, 90_008, 90_018]),
    ],
)
def test_a_mistyped_odometer_is_undone_by_entering_the_right_one(slip, mended):
    with pipeline_for(OIL) as (pipeline, heard):
        for truth in (90_000, 90_018):
            pipeline.play([ten_km()])
            pipeline.play([ten_km()])
            record_odometer(pipeline, slip)
            record_odometer(pipeline, truth)
        assert pipeline.home.now(MONDAY).usage == 90_018
    assert [usage for usage, _ in usages(heard)] == mended


def test_a_mistyped_odometer_that_is_noticed_days_later_spoils_no_usage_per_day():
    with pipeline_for(OIL) as (pipeline, heard):
        for day in range(-9, 1):
            pipeline.play([ten_km(day=day)])
            if day == -1:
                record_odometer(pipeline, 900_000)
        record_odometer(pipeline, 90_010)
        assert pipeline.home.now(MONDAY).usage_per_day == pytest.approx(10, rel=0.01)
    assert [usage for usage, _ in usages(heard)] == list(range(89_920, 90_011, 10))


def test_the_vehicle_s_odometer_overrules_the_configuration_s():
    heard = replay("[asset]\nodometer = 9000\n" + OIL, ten_km(), ten_km(odometer=7000))
    assert usages(heard) == [(6990, True), (7000, False)]


def reconfigured(pipeline, heard, text):
    pipeline.save()
    return Pipeline(config_from(text + OIL), pipeline.store, heard.append)


def test_an_odometer_that_is_configured_late_still_counts():
    with pipeline_for(OIL) as (pipeline, heard):
        pipeline.play([ten_km()])
        with reconfigured(pipeline, heard, "[asset]\nodometer = 5000\n") as later:
            later.play([ten_km()])
    assert usages(heard) == [(5000, True), (5010, True)]


def test_hours_are_never_added_to_a_history_in_km():
    with pipeline_for(OIL) as (pipeline, heard):
        pipeline.play([ten_km()])
        with pytest.raises(InputError, match='set usage_unit = "km" again'):
            reconfigured(pipeline, heard, '[asset]\nusage_unit = "h"\n')


def test_a_gateway_moved_to_another_vehicle_keeps_their_trips_and_fault_codes_apart():
    lean = [FaultReport(5, "ECU", (FaultCode("P0171"),))]
    with pipeline_for(OIL) as (pipeline, heard):
        pipeline.feed(ten_km(odometer=7000, events=lean))
        with reconfigured(pipeline, heard, '[asset]\nid = "other"\n') as moved:
            moved.play([ten_km(odometer=300, events=lean)])
    assert [(r.asset, r.usage) for r in heard.of("reading")] == [("vehicle", 7000), ("other", 300)]
    assert [(alert.asset, alert.state) for alert in heard.of("alert")] == [
        ("vehicle", "raised"),
        ("vehicle", "cleared"),
        ("other", "raised"),
    ]


def test_absurd_speeds_and_odometers_count_for_nothing():
    speed = np.append(np.full(600, 60.0), [1e300, 0])
    log = block(0, 602, oil=1, engine_speed=900, vehicle_speed=speed, odometer=1e300)
    assert usages(replay(OIL, log)) == [(10, True)]
