"""Simulated faults that are there before their signal has a baseline, and what looks alike."""

from dataclasses import replace

import numpy as np
import pytest

from support.anomalies import changed, drive, simulated, switching, trip, warming
from wearwatch.agent.findings import Gone

pytestmark = pytest.mark.usefixtures("in_process")
COOL = warming(20, 60, per_minute=12)


def held(rows, **values):
    return changed(rows, **{name: lambda v, at=at: 0 * v + at for name, at in values.items()})


def at_hour(hour, rows):
    return rows if hour is None else replace(rows, epoch=3600.0 * hour)


def whole_degrees(rows):
    return changed(rows, coolant_temperature=np.round)


@pytest.mark.parametrize(
    ("signal", "value"),
    [
        ("mass_air_flow", 9),
        ("manifold_pressure", 55),
        ("intake_temperature", 21),
        ("coolant_temperature", 40),
        ("coolant_temperature", 88),
    ],
)
def test_a_sensor_stuck_from_the_first_trip_is_one_alert(new_monitor, signal, value):
    episodes = [held(rows, **{signal: value}) for rows in simulated(9, poll_seconds=5)[:2]]
    monitor = new_monitor()
    (alert,) = drive(monitor, episodes)
    assert (alert.signals, alert.severity) == ((signal,), "warning")
    assert f"exactly {value}" in alert.text
    assert "no such sensor" in alert.text
    assert "normal" not in alert.text
    assert monitor.progress().scored_seconds == 0


def test_an_open_thermostat_is_not_learned_and_its_alert_lasts_until_the_repair(new_monitor):
    faulty = [trip(seed, coolant_temperature=COOL, oil_temperature=COOL) for seed in range(4)]
    repaired = [trip(seed, oil_temperature=warming(20, 100, per_minute=10)) for seed in (5, 6, 7)]
    monitor = new_monitor(learning_hours=0.5)
    (alert,) = drive(monitor, faulty[:2])
    assert "thermostat" in alert.text
    assert "not learned yet" in alert.text
    assert drive(monitor, faulty[2:]) == []
    assert monitor.progress().state == "watching"
    assert {"coolant_temperature", "oil_temperature"}.isdisjoint(monitor.progress().signals)
    assert drive(monitor, repaired) == [Gone(alert.key)]
    (again,) = drive(monitor, faulty[:2])
    assert "below normal" in again.text


def test_nothing_is_learned_by_a_stuck_sensor_so_its_repair_raises_nothing(new_monitor):
    episodes, monitor = simulated(9, poll_seconds=5), new_monitor(learning_hours=0.5)
    (alert,) = drive(monitor, [held(rows, manifold_pressure=55) for rows in episodes[:3]])
    assert drive(monitor, episodes[3:]) == [Gone(alert.key)]
    assert "manifold_pressure" in monitor.progress().signals


def test_a_signal_that_is_faulty_when_it_first_appears_is_raised(new_monitor):
    monitor = new_monitor(learning_hours=0.5)
    drive(monitor, [trip(0, 40)])
    assert monitor.progress().state == "watching"
    (alert,) = drive(monitor, [trip(seed, battery_voltage=11.5) for seed in (1, 2)])
    assert alert.text.startswith("Battery voltage is 11.5, where at least 11.8 is expected")


@pytest.mark.parametrize(
    ("signals", "severities"),
    [
        ({"battery_voltage": 12.3}, []),
        ({"battery_voltage": 24.6}, []),
        ({"battery_voltage": 23.0}, ["warning"]),
        ({"oil_pressure": 60}, []),
        ({"oil_pressure": 5}, ["critical"]),
        ({"coolant_temperature": warming(20, 112, per_minute=12)}, []),
        ({"coolant_temperature": warming(20, 125, per_minute=12)}, ["critical"]),
        ({"coolant_temperature": warming(20, 76, per_minute=12)}, []),
        ({"coolant_temperature": COOL}, ["warning"]),
    ],
)
def test_only_what_no_healthy_vehicle_shows_is_raised(new_monitor, signals, severities):
    assert [alert.severity for alert in drive(new_monitor(), [trip(0, **signals)])] == severities


@pytest.mark.parametrize(
    "conditions",
    [
        {"kmh": 35, "coolant_temperature": COOL},
        {"coolant_temperature": warming(-15, 66, per_minute=8), "ambient_temperature": -15},
        {"coolant_temperature": warming(5, 90, per_minute=2.5)},
        {
            "engine_load": switching(40, 8, 20),
            "coolant_temperature": lambda t: np.minimum(20 + 12 * t, np.clip(130 - 2 * t, 60, 90)),
        },
    ],
    ids=["traffic", "frost", "slow", "descent"],
)
def test_a_healthy_engine_may_stay_cool(new_monitor, conditions):
    assert drive(new_monitor(), [trip(0, 40, **conditions)]) == []


@pytest.mark.parametrize(("next_hour", "alerts"), [(1.2, 0), (None, 0), (12, 1)])
def test_coolant_may_rest_at_90_but_not_through_a_long_stop(new_monitor, next_hour, alerts):
    first, second = whole_degrees(trip(0, 60)), held(trip(1), coolant_temperature=90)
    assert len(drive(new_monitor(), [at_hour(0, first), at_hour(next_hour, second)])) == alerts


def test_learned_coolant_that_stands_through_a_warm_up_is_stuck_within_a_short_trip(new_monitor):
    monitor = new_monitor(learning_hours=0.5)
    drive(monitor, [trip(0, 40)])
    alerts = drive(monitor, [held(trip(1, 7, kmh=30), coolant_temperature=15)])
    assert ["stays at exactly 15" in alert.text for alert in alerts] == [True]


def test_a_standstill_is_counted_on_across_the_first_baseline(new_monitor):
    def sticks(values):
        return np.where(np.arange(len(values)) < 25 * 60, values, 90)

    rows = changed(trip(0, 48), coolant_temperature=sticks)
    (alert,) = drive(new_monitor(learning_hours=0.5), [rows])
    assert "stays at exactly 90" in alert.text


def repeated(values):
    return np.repeat(values[::120], 120)[: len(values)]


@pytest.mark.parametrize(
    "changes",
    [
        {"mass_air_flow": np.zeros_like, "coolant_temperature": np.zeros_like},
        {"mass_air_flow": repeated, "manifold_pressure": repeated, "coolant_temperature": repeated},
        dict.fromkeys(("engine_speed", "mass_air_flow"), lambda v: 0 * v + v[300]),
    ],
    ids=["not fitted", "slow polling", "steady engine"],
)
def test_values_that_may_stand_raise_nothing(new_monitor, changes):
    episodes = [changed(rows, **changes) for rows in simulated(9, poll_seconds=5)[:2]]
    assert drive(new_monitor(), episodes) == []


def test_a_sensor_that_is_not_fitted_does_not_keep_the_training_turning_over(new_monitor):
    monitor, rows = (
        new_monitor(learning_hours=0.5),
        held(trip(0, 40, mass_air_flow=9), mass_air_flow=0),
    )

    def training_pages():
        assert drive(monitor, [rows, rows]) == []
        return [name for name in monitor.snapshot() if name.startswith("training")]

    before = training_pages()
    assert len(training_pages()) <= len(before) + 1


def test_ignoring_a_fixed_value_clears_its_alert(new_monitor):
    episodes = [held(rows, mass_air_flow=9) for rows in simulated(9, poll_seconds=5)[:2]]
    monitor = new_monitor()
    (alert,) = drive(monitor, episodes[:1])
    restarted = new_monitor(monitor.snapshot(), ignore=("mass_air_flow",))
    assert drive(restarted, episodes[1:]) == [Gone(alert.key)]


def test_an_adapter_that_reads_low_does_not_make_a_resting_alternator_a_fault(new_monitor):
    assert drive(new_monitor(), [trip(0, battery_voltage=switching(13.7, 11.7, 15))]) == []


@pytest.mark.parametrize("hour", [0, None], ids=["dated", "undated"])
def test_the_same_log_twice_is_no_long_stop(new_monitor, hour):
    warm = at_hour(hour, held(trip(0, 12), coolant_temperature=90))
    assert drive(new_monitor(), [warm, warm]) == []
