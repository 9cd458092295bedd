"""Simulated signals that are not fitted, come and go, or cannot be learned."""

import numpy as np
import pytest

from support.anomalies import changed, drive, trip, warming
from wearwatch.agent.anomalies.unfitted import ZERO_FAHRENHEIT
from wearwatch.cli.message_lines import anomaly_line

pytestmark = pytest.mark.usefixtures("in_process")
OIL = warming(20, 100, per_minute=10)


@pytest.mark.parametrize("zero", [0, ZERO_FAHRENHEIT])
def test_a_temperature_that_is_not_fitted_is_neither_learned_nor_context(new_monitor, zero):
    def unfitted(seed, intake):
        rows = trip(seed, ambient_temperature=0, oil_temperature=0, intake_temperature=intake)
        absent = dict.fromkeys(("ambient_temperature", "oil_temperature"), lambda v: 0 * v + zero)
        return changed(rows, **absent)

    monitor = new_monitor(learning_hours=0.5)
    assert drive(monitor, [unfitted(n, degrees) for n, degrees in enumerate((5, 5, 40, 40))]) == []
    assert "oil_temperature" not in monitor.progress().signals


def test_a_sensor_that_falls_to_zero_is_stuck(new_monitor):
    working = trip(0, mass_air_flow=20)
    (alert,) = drive(new_monitor(), [working, changed(working, mass_air_flow=np.zeros_like)])
    assert "stays at exactly 0" in alert.text


@pytest.mark.parametrize("coolant", [np.zeros_like, None], ids=["not fitted", "no longer logged"])
def test_oil_does_not_wait_for_coolant_that_will_never_come(new_monitor, coolant):
    first = [] if coolant else [trip(0, 2, oil_temperature=OIL)]
    later = [changed(trip(n, oil_temperature=OIL), coolant_temperature=coolant) for n in range(6)]
    monitor = new_monitor()
    assert drive(monitor, first + later) == []
    assert "oil_temperature" in monitor.progress().signals


def test_the_user_is_told_which_signals_have_no_baseline(new_monitor):
    monitor = new_monitor(learning_hours=0.5)
    drive(monitor, [trip(0, 40, battery_voltage=12.4, intake_temperature=30)])
    line = anomaly_line(monitor.progress())
    assert line.endswith("; no baseline yet for battery_voltage, intake_temperature")
    drive(monitor, [trip(1, 50, battery_voltage=14)])
    assert monitor.progress().unlearned == ("intake_temperature",)
