"""Simulated cars that learn in one season and are driven in another."""

import numpy as np
import pytest

from support.anomalies import changed, drive, trip, warming

pytestmark = pytest.mark.usefixtures("in_process")


def alerts_after(monitor, trip_in, learned, later):
    assert drive(monitor, [trip_in(seed, *learned) for seed in range(5)]) == []
    return [alert.signals[0] for alert in drive(monitor, [trip_in(n, *later) for n in (8, 9)])]


@pytest.mark.parametrize(("share", "alerts"), [(1, []), (0.8, ["mass_air_flow"])])
def test_a_boosted_engine_draws_less_of_summer_air(new_monitor, share, alerts):
    def trip_in(seed, outside, share):
        rows = trip(
            seed,
            ambient_temperature=outside,
            intake_temperature=outside + 10,
            manifold_pressure=130,
            mass_air_flow=0,
        )
        flow = share * 8 * rows.values["engine_speed"] / (283 + outside)
        return changed(rows, mass_air_flow=lambda noise: flow + noise)

    assert alerts_after(new_monitor(), trip_in, (-8, 1), (30, share)) == alerts


@pytest.mark.parametrize(
    ("later", "alerts"),
    [((30, 0), []), ((5, 6), []), ((5, 25), ["Fuel temperature"])],
    ids=["summer", "a little", "much"],
)
def test_an_unmapped_temperature_may_follow_the_weather(new_monitor, later, alerts):
    def trip_in(seed, outside, excess):
        fuel = {"Fuel temperature": outside + 15 + excess}
        return trip(seed, intake_temperature=outside + 5, **fuel)

    assert alerts_after(new_monitor(), trip_in, (5, 0), later) == alerts


@pytest.mark.parametrize(("hottest", "alerts"), [(100, []), (135, ["oil_temperature"])])
def test_oil_that_was_cool_all_winter_may_get_warm(new_monitor, hottest, alerts):
    def trip_in(seed, most):
        return trip(seed, oil_temperature=warming(20, most, per_minute=10))

    assert alerts_after(new_monitor(), trip_in, (62,), (hottest,)) == alerts


@pytest.mark.parametrize("weather", [{"ambient_temperature": -8}, {}], ids=["logged", "not logged"])
def test_a_small_engine_may_level_off_cool_in_frost(new_monitor, weather):
    cool = {"coolant_temperature": lambda time: warming(-9, 58, 6)(time) + np.sin(time)}
    assert drive(new_monitor(), [trip(0, 50, 110, **cool, **weather)]) == []
