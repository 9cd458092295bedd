"""What healthy cars do that their first hours did not show, and the faults that look alike."""

import numpy as np
import pytest

from support.anomalies import changed, drive, switching, trip, warming
from wearwatch.agent.findings import Gone


@pytest.fixture
def taught(new_monitor, in_process):
    def teach(**signals):
        monitor = new_monitor()
        assert drive(monitor, [trip(seed, **signals) for seed in range(5)]) == []
        assert monitor.progress().state == "watching"
        return monitor

    return teach


def test_a_slow_warm_up_is_no_fault_but_one_that_levels_off_is(taught):
    monitor = taught()
    assert drive(monitor, [trip(0, 50, 30, coolant_temperature=warming(5, 90, per_minute=3))]) == []
    (alert,) = drive(monitor, [trip(9, 40, 30, coolant_temperature=warming(5, 62, per_minute=3))])
    assert "thermostat" in alert.text


def test_oil_that_is_slow_to_warm_is_no_fault(taught):
    monitor = taught(oil_temperature=warming(20, 100, per_minute=10))
    assert drive(monitor, [trip(9, 60, oil_temperature=warming(20, 100, per_minute=3))]) == []


@pytest.mark.parametrize(("load", "alerts"), [(8, 0), (40, 1)], ids=["rolling", "working"])
def test_coolant_may_fall_on_a_long_descent(taught, load, alerts):
    def coolant(time):
        return np.minimum(20 + 12 * time, np.clip(90 - 2 * (time - 20), 66, 90))

    descent = trip(9, 40, 60, coolant_temperature=coolant, engine_load=switching(40, load, 20))
    assert len(drive(taught(), [descent])) == alerts


def test_one_hard_start_does_not_make_the_rest_of_a_trip_a_descent(taught):
    cool = {"coolant_temperature": warming(20, 60, per_minute=12)}
    (alert,) = drive(taught(), [trip(9, engine_load=lambda t: np.where(t < 0.2, 85, 30), **cool)])
    assert "thermostat" in alert.text


def test_warming_up_does_not_clear_a_thermostat_alert_but_getting_warm_does(taught):
    monitor, cool = taught(), warming(20, 60, per_minute=5)

    def flat(rows):
        return changed(rows, coolant_temperature=np.round)

    assert len(drive(monitor, [flat(trip(9, 45, coolant_temperature=cool))])) == 1
    assert drive(monitor, [flat(trip(n, 8, coolant_temperature=cool)) for n in range(30)]) == []
    assert drive(monitor, [trip(10, 40)]) == [Gone("signal:coolant_temperature")]


@pytest.mark.parametrize(("hottest", "severities"), [(103, []), (110, ["critical"])])
def test_coolant_is_not_too_hot_before_a_fan_would_start(taught, hottest, severities):
    hot = trip(9, coolant_temperature=warming(20, hottest, per_minute=12))
    assert [alert.severity for alert in drive(taught(), [hot])] == severities


def test_an_open_thermostat_shows_although_the_coolant_ranged_widely(taught):
    def mapped(time):
        return np.minimum(20 + 12 * time, switching(108, 84, 3)(time))

    cool = trip(9, coolant_temperature=warming(20, 70, per_minute=12))
    (alert,) = drive(taught(coolant_temperature=mapped), [cool])
    assert alert.signals == ("coolant_temperature",)


def test_a_cold_start_does_not_inherit_the_last_trips_shortfall(taught):
    def late_dip(time):
        return np.where(time < 27.8, np.minimum(20 + 12 * time, 90), 55)

    assert drive(taught(), [trip(9, coolant_temperature=late_dip), trip(10)]) == []


@pytest.mark.parametrize("batteries", [1, 2])
@pytest.mark.parametrize(
    ("training", "volts", "words"),
    [
        (12.8, 14.8, None),
        (12.8, 15.8, "above"),
        (switching(14.7, 12.7, 10), 12.7, None),
        (switching(14.7, 12.7, 10), 12.0, "below"),
    ],
    ids=["recharge", "overcharge", "rest", "discharge"],
)
def test_a_smart_alternator_is_free_between_rest_and_charge(
    taught, batteries, training, volts, words
):
    def voltage(time):
        return batteries * (training(time) if callable(training) else training)

    alerts = drive(taught(battery_voltage=voltage), [trip(9, battery_voltage=batteries * volts)])
    assert [words in alert.text for alert in alerts] == ([True] if words else [])


@pytest.mark.parametrize(
    ("first", "then", "alerts"),
    [(14.3, 12.5, 0), (14.3, 11.7, 1), (13.1, 12.5, 1)],
    ids=["rest", "discharge", "never charged"],
)
def test_an_alternator_that_never_rested_may_do_so_once_it_has_charged(taught, first, then, alerts):
    rows = trip(9, battery_voltage=lambda time: np.where(time < 5, first, then))
    assert len(drive(taught(battery_voltage=14.3), [rows])) == alerts


def test_logs_that_begin_warm_do_not_make_a_cool_idle_a_fault(taught):
    monitor = taught(coolant_temperature=lambda time: 89 + np.sin(time))
    idle = trip(9, 8, kmh=0, coolant_temperature=lambda time: 66 + np.sin(time))
    assert drive(monitor, [idle]) == []
