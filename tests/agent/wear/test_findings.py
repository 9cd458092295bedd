import datetime
from itertools import groupby

import numpy as np
import pytest

from support.wear import covers, forecast, lining, present, reading, readings, repair, track
from wearwatch.agent.findings import Gone, Present
from wearwatch.agent.wear.schedule import Now

TRIPS = {"step": 400, "noise": 0.5, "origin": "episode"}


def story(events, kind, **wear):
    """The severities that an alert goes through, with None for cleared."""
    tracker, states = track([], **wear), []
    for event in events:
        tracker.add(event)
        for finding in tracker.findings(Now()):
            if finding.key == f"{kind}:lining":
                states.append(finding.severity if isinstance(finding, Present) else None)
    return [state for state, _ in groupby(states)]


def trips_through_seasons(years, wear_per_year, seed, dated=True):
    """Simulated trips of a used van, with a yearly swing as large as their scatter."""
    random = np.random.default_rng(seed)
    days = np.arange(0, 365 * years, 2.0)
    values = 9 - wear_per_year * days / 365 + random.normal(0, 0.5, len(days))
    values += 0.7 * np.sin(2 * np.pi * days / 365 + seed)
    began = datetime.datetime(2025, 1, 1, tzinfo=datetime.UTC)
    return [
        reading(
            150_000 + 80 * day, value, "episode", began + datetime.timedelta(day) if dated else None
        )
        for day, value in zip(days, values, strict=True)
    ]


def test_a_wearing_part_raises_each_alert_once_and_a_renewal_clears_them():
    events = [*lining(112_000, **TRIPS), repair("renewal", 112_400)]
    assert story(events, "life") == [None, "info", "warning", None]
    assert story(events, "limit") == [None, "critical", None]


def test_an_alert_says_what_to_do_and_that_its_limit_is_generic():
    text = present(track(lining(95_000), advice="Check the calipers.", generic=True))["life"].text
    for words in ("Lining is 2.", "limit of 2 mm", "km left", "Check the calipers.", "generic"):
        assert words in text


def test_one_wild_trip_raises_nothing():
    assert present(track([*lining(40_000, **TRIPS), reading(40_400, -3, "episode")])) == {}


@pytest.mark.parametrize("origin", ["dyno", "entered"])
def test_one_sound_reading_beyond_the_limit_is_enough(origin):
    tracker = track([*lining(40_000, **TRIPS), reading(40_400, 1.9, origin)])
    assert present(tracker)["limit"].severity == "critical"
    assert tracker.forecast(Now()).state == "limit_reached"


def test_three_trips_beyond_the_limit_are_enough():
    failed = readings([40_400, 40_800, 41_200], [0.5, 0.4, 0.6], "episode")
    assert "limit" in present(track(lining(40_000, **TRIPS) + failed))


def test_a_sound_reading_is_checked_against_the_prediction():
    tracker = track([*lining(40_000), reading(45_000, 5.9)])
    assert (
        "5.9 mm at 45,000 km is far off the trend, which expected 7."
        in present(tracker)["anomaly"].text
    )
    assert tracker.forecast(Now()).remaining.low < forecast(lining(45_000)).remaining.low / 2
    tracker.add(reading(50_000, 7.0))
    assert Gone("anomaly:lining") in tracker.findings(Now())


@pytest.mark.parametrize("value", [12, 88], ids=["new part", "mistyped"])
def test_a_reading_that_is_better_than_expected_shortens_no_life(value):
    tracker = track([*lining(40_000), reading(45_000, value)])
    assert present(tracker)["anomaly"].severity == "info"
    before = track(lining(40_000)).forecast(Now(usage=45_000))
    assert tracker.forecast(Now(usage=45_000)).remaining.low >= before.remaining.low


@pytest.mark.parametrize("origin", ["episode", "table", "dyno"])
def test_noise_raises_no_life_alert(origin):
    values = 12 + np.random.default_rng(3).normal(0, 2, 200)
    assert story(readings(range(200), values, origin), "life") == [None]


@pytest.mark.parametrize("dated", [True, False])
def test_seasons_are_not_wear(dated):
    assert story(trips_through_seasons(1.5, 0, seed=1, dated=dated), "life") == [None]


@pytest.mark.parametrize("seed", range(4))
def test_wear_is_found_under_the_seasons(seed):
    result = forecast(trips_through_seasons(2.5, 1.75, seed))
    assert covers(result, 150_000 + 4 * 365 * 80)
    assert result.remaining.median == pytest.approx(1.5 * 365 * 80, rel=0.25)


def test_a_quick_start_on_a_used_vehicle_calls_for_no_repair():
    ages = np.arange(30) * 30.0
    values = 12 - 2 * (ages / 900) ** 2 + np.random.default_rng(0).normal(0, 0.3, 30)
    assert story(readings(118_000 + ages, values, "episode"), "life", nominal=12.0) == [None]


def test_an_end_within_weeks_is_announced_however_young_the_series():
    began = datetime.datetime(2026, 1, 1, tzinfo=datetime.UTC)
    days = [began + datetime.timedelta(day) for day in range(21)]
    events = [reading(118_000 + 40 * n, 12 - 0.2 * n, "episode", day) for n, day in enumerate(days)]
    assert present(track(events))["life"].severity == "info"
    one_good_trip = [(118_810, 9.2), (118_820, 7.9), (118_830, 7.9)]
    events += [reading(usage, value, "episode", days[-1]) for usage, value in one_good_trip]
    assert story(events, "life") == [None, "info"]


def test_one_high_reading_among_a_few_noisy_ones_calls_for_no_repair():
    assert story(readings(range(3), [12, 9.8, 5]), "life") == [None]


def test_a_fall_to_the_limit_within_one_season_is_announced():
    random, began = np.random.default_rng(0), datetime.datetime(2026, 1, 5, tzinfo=datetime.UTC)
    days = np.linspace(0, 130, 220)
    values = 12 - 9 * (days / 130) ** 0.8 + random.normal(0, 1.2, 220) + np.sin(days / 9)
    events = [
        reading(60_000 + 90 * day, value, "episode", began + datetime.timedelta(day))
        for day, value in zip(days, values, strict=True)
    ]
    assert "life" in present(track(events))


@pytest.mark.parametrize("seed", range(3))
def test_an_alert_on_noisy_trips_does_not_flicker(seed):
    random, began = np.random.default_rng(seed), datetime.datetime(2026, 1, 5, tzinfo=datetime.UTC)
    days = np.linspace(0, 28, 90)
    values = 12 - 5.5 * (days / 28) ** 1.5 + random.normal(0, 0.6, 90)
    events = [
        reading(118_000 + 42 * day, value, "episode", began + datetime.timedelta(day))
        for day, value in zip(days, values, strict=True)
    ]
    assert story(events, "life", nominal=12.0) == [None, "info"]


def noisy_fall(seed):
    """Simulated trips that reach the limit at 73,500 km, and scatter by a third of the way."""
    random, began = np.random.default_rng(seed), datetime.datetime(2026, 1, 5, tzinfo=datetime.UTC)
    days = np.arange(0, 345, 1.0)
    values = 12 - days / 30 + random.normal(0, 3.3, len(days))
    return [
        reading(60_000 + 45 * day, value, "episode", began + datetime.timedelta(day))
        for day, value in zip(days, values, strict=True)
    ]


@pytest.mark.parametrize("seed", range(3))
def test_wear_under_much_scatter_is_announced_before_the_limit(seed):
    assert "info" in story(noisy_fall(seed)[:280], "life")


@pytest.mark.parametrize("seed", range(3))
def test_scatter_about_the_limit_raises_its_alert_once(seed):
    assert story(noisy_fall(seed), "limit") == [None, "critical"]


def test_a_forecast_from_trips_does_not_come_and_go():
    tracker, known = track([]), []
    for event in noisy_fall(0):
        tracker.add(event)
        known.append(tracker.forecast(Now()).remaining.low is not None)
    assert [state for state, _ in groupby(known)] == [False, True]


def test_a_slight_steady_drift_over_a_few_trips_gives_no_life():
    result = forecast(readings(60_000 + 44 * np.arange(12), np.linspace(12, 11, 12), "episode"))
    assert (result.state, result.remaining.low) == ("healthy", None)


@pytest.mark.parametrize("count", [1, 4])
def test_a_part_that_may_be_past_its_limit_is_told_how_to_say_so(count):
    events = readings(50_000 + 5_000 * np.arange(count), [110, 108, 109, 107][:count])
    text = forecast(events, limit=120.0).text
    assert 'taken as an upper one. If the part is in fact past it, set the side to "lower"' in text
    assert "limit" in present(track(events, limit=120.0, side="lower"))


def test_no_life_is_named_for_a_part_that_shows_no_wear():
    result = forecast(readings(range(0, 6_000, 1_000), [12, 12.02, 11.97, 12, 11.95, 11.98]))
    assert result.remaining.median is not None
    assert "At least" in result.text
    assert "About" not in result.text
