import numpy as np
import pytest

from support.anomalies import changed, drive, raised, simulated
from wearwatch.agent.findings import Gone
from wearwatch.agent.simulator.condition import Fault


def low_charging(episodes):
    return [changed(rows, battery_voltage=lambda volts: volts - 1.2) for rows in episodes]


@pytest.mark.parametrize(
    "vehicle", [{"poll_seconds": 5}, {"kind": "truck", "seed": 3}], ids=["car", "truck"]
)
def test_a_healthy_vehicle_is_scored_and_raises_nothing(learned, vehicle):
    monitor, episodes = learned(30, **vehicle)
    assert drive(monitor, episodes) == []
    progress = monitor.progress()
    assert progress.scored_seconds > 9 * progress.unknown_seconds
    assert progress.learned_seconds == 2 * 3600 + 120
    assert {"odometer", "engine_hours"}.isdisjoint(progress.signals)


@pytest.mark.parametrize(
    ("signal", "change", "words"),
    [
        ("battery_voltage", lambda v: v - 1.2, "Battery voltage is 1.2 V below normal"),
        ("long_fuel_trim_1", lambda v: v + 12, "points above normal"),
        ("mass_air_flow", lambda v: 0.85 * v, "g/s below normal"),
        ("manifold_pressure", lambda v: 0 * v + 55, "Manifold pressure stays at exactly 55.0 kPa"),
    ],
)
def test_a_fault_in_slowly_polled_data_is_one_alert_within_two_trips(
    learned, signal, change, words
):
    monitor, episodes = learned(30, poll_seconds=5)
    faulty = [changed(rows, **{signal: change}) for rows in episodes[:8]]
    (alert,) = drive(monitor, faulty[:2])
    assert alert.signals[0] == signal
    assert words in alert.text
    assert drive(monitor, faulty[2:]) == []


@pytest.mark.parametrize(
    ("signal", "change"),
    [("intake_temperature", lambda v: 0 * v + 21), ("mass_air_flow", lambda v: 0.85 * v)],
)
def test_a_fault_is_found_in_two_short_trips_after_a_motorway_training(learned, signal, change):
    monitor, episodes = learned(24, poll_seconds=5, seed=11)
    short = [rows for rows in episodes if len(rows.times) < 1200][:2]
    (alert,) = drive(monitor, [changed(rows, **{signal: change}) for rows in short])
    assert alert.signals == (signal,)


def test_an_open_thermostat_is_named_with_its_traces(learned):
    monitor, episodes = learned(16, faults=(Fault("thermostat_open", from_km=200),))
    (alert,) = drive(monitor, episodes)
    assert (alert.key, alert.severity) == ("signal:coolant_temperature", "warning")
    assert "thermostat" in alert.text
    trace = alert.traces[0]
    assert (trace.unit, trace.seconds[-1]) == ("°C", 0)
    assert len(trace.seconds) == len(trace.observed) == len(trace.expected) <= 120
    assert trace.observed[-1] < trace.expected[-1] - 9


def test_overheating_makes_an_open_coolant_warning_critical(learned):
    monitor, episodes = learned(30, poll_seconds=5)
    cold = [changed(rows, coolant_temperature=lambda c: 0.7 * c) for rows in episodes[:2]]
    hot = [changed(rows, coolant_temperature=lambda c: 1.3 * c) for rows in episodes[2:4]]
    alerts = drive(monitor, cold + hot)
    assert [alert.severity for alert in alerts] == ["warning", "critical"]
    assert {alert.key for alert in alerts} == {"signal:coolant_temperature"}


@pytest.mark.parametrize("share", [0.6, 0, -0.01])
def test_low_oil_pressure_is_critical(learned, share):
    monitor, episodes = learned(30, kind="truck", seed=3)
    (alert,) = drive(monitor, [changed(episodes[0], oil_pressure=lambda kpa: share * kpa)])
    assert (alert.signals, alert.severity) == (("oil_pressure",), "critical")


def test_an_alert_clears_after_the_repair_and_an_intermittent_one_takes_longer(learned):
    monitor, episodes = learned(30, poll_seconds=5)
    longest = max(episodes, key=lambda rows: len(rows.times))
    trips_to_clear = []
    for _ in range(4):
        assert len(raised(drive(monitor, low_charging([longest])))) == 1
        healthy = (drive(monitor, [longest]) for _ in range(20))
        trips_to_clear.append(next(n for n, found in enumerate(healthy, 1) if found))
    assert trips_to_clear[0] == 1
    assert trips_to_clear[-1] > 2


def test_an_open_alert_does_not_hide_another_fault(learned):
    monitor, episodes = learned(30, poll_seconds=5)
    drive(monitor, low_charging(episodes[:2]))
    both = [changed(r, long_fuel_trim_1=lambda v: v + 12) for r in low_charging(episodes[2:4])]
    assert [alert.key for alert in drive(monitor, both)] == ["signal:long_fuel_trim_1"]


def test_signals_of_one_system_share_an_alert_with_a_hint(learned):
    monitor, episodes = learned(30, poll_seconds=5)
    lean = {"long_fuel_trim_1": lambda v: v + 12, "short_fuel_trim_1": lambda v: v + 12}
    (alert,) = drive(monitor, [changed(rows, **lean) for rows in episodes[:3]])
    assert set(alert.signals) == set(lean)
    assert alert.hint.startswith("Hint:")
    assert "short-term" in alert.hint


def test_a_sensor_that_sticks_under_another_signals_alert_gets_its_own(learned):
    monitor, episodes = learned(30, poll_seconds=5)
    faults = {"long_fuel_trim_1": lambda v: v + 12, "mass_air_flow": lambda v: 0.85 * v}
    (first,) = drive(monitor, [changed(rows, **faults) for rows in episodes[:3]])
    assert first.key == "signal:long_fuel_trim_1"
    faults["mass_air_flow"] = lambda v: 0 * v + 9
    (second,) = drive(monitor, [changed(rows, **faults) for rows in episodes[3:5]])
    assert second.signals == ("mass_air_flow",)
    assert "stays at exactly 9" in second.text


def test_a_slow_fault_is_not_learned_as_normal(learned):
    monitor, episodes = learned(60, seed=2)
    for rows, loss in zip(episodes, np.linspace(0, 1.5, len(episodes)), strict=True):
        if found := drive(monitor, [changed(rows, battery_voltage=lambda v, loss=loss: v - loss)]):
            break
    assert found[0].signals == ("battery_voltage",)
    assert loss < 1.0


def test_a_burst_of_nonsense_in_the_training_is_not_learned(new_monitor, in_process):
    episodes, monitor = list(simulated(30, poll_seconds=5)), new_monitor()
    burst = {"battery_voltage": lambda v: np.where(np.arange(len(v)) // 300 == 1, 6.0, v)}
    assert drive(monitor, [changed(episodes[0], **burst), *episodes[1:8]]) == []
    assert len(drive(monitor, low_charging(episodes[8:10]))) == 1


def test_trips_with_other_signals_raise_nothing_and_a_fault_is_still_found(learned):
    monitor, episodes = learned(30, poll_seconds=5)
    names = sorted(episodes[0].values.keys() - {"battery_voltage"})
    rng = np.random.default_rng(1)
    thinned = [changed(rows, **dict.fromkeys(rng.choice(names, 7))) for rows in episodes]
    assert drive(monitor, thinned[:12]) == []
    (alert,) = drive(monitor, low_charging(thinned[12:15]))
    assert alert.signals == ("battery_voltage",)


def test_a_signal_that_comes_later_is_learned_then(new_monitor, in_process):
    episodes, monitor = simulated(30, poll_seconds=5), new_monitor()
    drive(monitor, [changed(rows, battery_voltage=None) for rows in episodes[:8]])
    assert "battery_voltage" not in monitor.progress().signals
    drive(monitor, episodes[8:12])
    assert len(drive(monitor, low_charging(episodes[12:14]))) == 1


def test_relearning_clears_the_alerts_and_takes_the_new_state_as_normal(learned):
    monitor, episodes = learned(30, poll_seconds=5)
    drive(monitor, low_charging(episodes[:2]))
    assert monitor.relearn() == [Gone("signal:battery_voltage")]
    assert monitor.progress().needs == "122 more minutes with the engine running"
    assert drive(monitor, low_charging(episodes[2:12])) == []
    assert monitor.progress().state == "watching"


@pytest.mark.parametrize("keys", [{"ignore": ("battery_voltage",)}, {"enabled": False}])
def test_an_alert_is_cleared_when_its_signal_is_no_longer_watched(learned, new_monitor, keys):
    monitor, episodes = learned(30, poll_seconds=5)
    drive(monitor, low_charging(episodes[:2]))
    restarted = new_monitor(monitor.snapshot(), **keys)
    assert drive(restarted, low_charging(episodes[2:5])) == [Gone("signal:battery_voltage")]


def test_coolant_stuck_at_a_cold_value_is_one_alert(learned):
    monitor, episodes = learned(30, poll_seconds=5)
    stuck = [changed(rows, coolant_temperature=lambda c: 0 * c + 40) for rows in episodes[:5]]
    (alert,) = drive(monitor, stuck[:2])
    assert alert.signals == ("coolant_temperature",)
    assert "sensor" in alert.text
    assert drive(monitor, stuck[2:]) == []


def test_a_lean_trim_names_the_low_air_flow_behind_it(learned):
    monitor, episodes = learned(30, poll_seconds=5)
    faults = {"short_fuel_trim_1": lambda v: v + 17.6, "mass_air_flow": lambda v: 0.85 * v}
    longest = max(episodes, key=lambda rows: len(rows.times))
    (alert,) = drive(monitor, [changed(longest, **faults)])
    assert alert.signals == ("short_fuel_trim_1", "mass_air_flow")
