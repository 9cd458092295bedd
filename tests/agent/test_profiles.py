import itertools
from datetime import UTC, datetime

import numpy as np
import pytest

from support.pipeline import Heard, block
from wearwatch.agent.config.load import load_config
from wearwatch.agent.expressions import parse_condition
from wearwatch.agent.pipeline.pipeline import Pipeline
from wearwatch.agent.profiles.twins import awaited
from wearwatch.agent.signals import SIGNALS
from wearwatch.agent.simulator.condition import Wear
from wearwatch.agent.simulator.vehicle import Vehicle, trips
from wearwatch.agent.store.database import Store

PROFILES = ("obd", "j1939")


def readings(profile, *logs):
    heard = Heard()
    config = load_config(None, {"profile": profile})
    with Store() as store, Pipeline(config, store, heard.append) as pipeline:
        for log in logs:
            pipeline.play([log])
    values = {}
    for reading in heard.of("reading"):
        values.setdefault(reading.indicator, []).append(reading.value)
    return values


@pytest.mark.parametrize("profile", PROFILES)
def test_every_indicator_uses_canonical_signals_and_has_a_generic_limit_and_advice(profile):
    for name, indicator in load_config(None, {"profile": profile}).indicator.items():
        used = {s for text in indicator.conditions for s in parse_condition(text).signals}
        assert used | set(indicator.value_signals) <= {*SIGNALS, "episode_time"}, name
        assert indicator.generic and indicator.advice, name
        assert indicator.limit or indicator.limit_share, name


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(("factor", "name"), [(1, "charging_voltage"), (2, "charging_voltage_24v")])
def test_a_smart_alternator_is_read_while_it_charges(profile, factor, name):
    volts = np.where(np.arange(600) % 100 < 5, 14.75, 12.5) * factor
    trip = block(seconds=600, battery_voltage=volts, engine_speed=1500)
    assert readings(profile, trip) == {name: [14.75 * factor]}


def test_a_vehicle_awaits_only_one_of_two_twins():
    names = ["charging", "charging_24v", "own_24v"]
    assert awaited(names) == ["charging", "own_24v"]
    assert awaited(names, ["charging"]) == awaited(names, ["charging_24v"]) == ["own_24v"]


def test_a_glimpse_of_a_resting_alternator_is_no_reading():
    assert readings("obd", block(seconds=40, battery_voltage=12.5, engine_speed=1500)) == {}


@pytest.mark.parametrize(("factor", "name"), [(1, "cranking_voltage"), (2, "cranking_voltage_24v")])
def test_only_the_first_start_gives_the_cranking_voltage(factor, name):
    start = [(200, 10.25)] * 3 + [(800, 14)] * 20
    restart = [(300, 12.5), (0, 12.5)] + [(200, 11.5)] * 9 + [(800, 14)] * 5
    rpm, volts = np.array(start + restart).T
    trip = block(seconds=len(rpm), engine_speed=rpm, battery_voltage=volts * factor)
    assert readings("obd", trip) == {name: [10.25 * factor]}


def test_a_stop_with_the_engine_off_is_not_idling():
    rpm = np.repeat([800, 0, 800], [20, 100, 20])
    signals = {"coolant_temperature": 90, "vehicle_speed": 0, "mass_air_flow": rpm / 200}
    assert readings("obd", block(seconds=140, engine_speed=rpm, **signals)) == {
        "idle_air_flow": [4]
    }


@pytest.mark.parametrize(
    ("weather", "read"),
    [
        ({"ambient_temperature": 12, "intake_temperature": 45}, True),
        ({"ambient_temperature": 27}, False),
        ({"intake_temperature": np.repeat([15, 45], 70)}, True),
        ({"intake_temperature": np.repeat([30, 45], 70)}, False),
    ],
)
def test_idling_counts_only_where_air_conditioning_is_unlikely(weather, read):
    idling = {"engine_speed": 800, "coolant_temperature": 90, "vehicle_speed": 0}
    trip = block(seconds=140, mass_air_flow=4, engine_load=20, **idling, **weather)
    assert readings("obd", trip) == ({"idle_air_flow": [4], "idle_load": [20]} if read else {})


@pytest.mark.parametrize(
    ("ambient", "expected"),
    [(-5, {}), (20, {"warm_up_time": [600], "warm_coolant_temperature": [70]})],
)
def test_a_slow_warm_up_counts_only_in_mild_weather(ambient, expected):
    coolant = np.minimum(20 + np.arange(1400) / 20, 70)
    driving = {"engine_speed": 1800, "vehicle_speed": 70, "ambient_temperature": ambient}
    assert readings("obd", block(seconds=1400, coolant_temperature=coolant, **driving)) == expected


def test_a_first_zero_does_not_make_a_warm_start_a_cold_one():
    coolant = np.concatenate([[0, 0], np.linspace(55, 85, 200)])
    driving = {"engine_speed": 1800, "vehicle_speed": 70, "ambient_temperature": 20}
    assert readings("obd", block(seconds=202, coolant_temperature=coolant, **driving)) == {}


@pytest.mark.parametrize(("oil", "expected"), [(60, {}), (76, {"idle_oil_pressure": [200]})])
def test_an_engine_with_a_cool_thermostat_gives_its_oil_pressure_once_the_oil_is_warm(
    oil, expected
):
    idling = {"engine_speed": 600, "coolant_temperature": 76, "oil_pressure": 200}
    assert readings("j1939", block(seconds=60, oil_temperature=oil, **idling)) == expected


def test_a_log_without_road_speed_gives_the_coolant_temperature_of_a_working_engine():
    rpm, coolant = np.repeat([[2000, 90], [800, 101]], [1000, 500], axis=0).T
    trip = block(seconds=1500, engine_speed=rpm, coolant_temperature=coolant)
    assert readings("obd", trip) == {"warm_coolant_temperature": [90]}


def test_a_log_without_coolant_gives_the_fuel_trim_after_time_to_warm_up():
    trip = block(seconds=700, engine_speed=1500, long_fuel_trim_1=np.repeat([9, 3], [600, 100]))
    assert readings("obd", trip) == {"long_fuel_trim_1": [3]}


# For each indicator: the simulated part, its wear, and the change of the reading to expect.
SHARED = {
    "charging_voltage": ("charging", -0.8, -0.8),
    "cranking_voltage": ("battery", -0.7, -0.7),
    "warm_coolant_temperature": ("thermostat", -6, -6),
}
CAR = {"long_fuel_trim_1": ("fuel_trim", 9, 9), "idle_air_flow": ("air_flow", -0.25, -0.7)}
TRUCK = {
    "idle_oil_pressure": ("oil_pressure", -0.4, -80),
    "brake_lining_1": ("brake_lining", -40, -40),
    "idle_filter_pressure_drop": ("filter", 1, 1.05),
}


@pytest.mark.parametrize(
    ("kind", "profile", "own"), [("car", "obd", CAR), ("truck", "j1939", TRUCK)]
)
def test_simulated_wear_shows_in_the_readings(kind, profile, own):
    def drive(wear):
        vehicle = Vehicle(kind=kind, seed=1, start=datetime(2026, 6, 1, tzinfo=UTC), wear=wear)
        return readings(profile, *(trip.block() for trip in itertools.islice(trips(vehicle), 12)))

    parts = SHARED | own
    new = drive(())
    worn = drive(
        tuple(Wear(part, size, 1, exponent=1e-9, from_km=-1) for part, size, _ in parts.values())
    )
    for name, (_, _, change) in parts.items():
        assert np.median(worn[name]) - np.median(new[name]) == pytest.approx(change, rel=0.25), name


@pytest.mark.parametrize(
    ("profile", "pattern", "least"),
    [
        ("obd", "trips/seat_leon/*", {"warm_coolant_temperature": 50, "idle_air_flow": 50}),
        ("obd", "trips/volvo_v40/*", {"warm_coolant_temperature": 2}),
        (
            "obd",
            "can/obd_skoda*",
            {"long_fuel_trim_1": 1, "charging_voltage": 1, "warm_up_time": 1},
        ),
        ("obd", "app_logs/torque*", {"warm_coolant_temperature": 1}),
        (
            "j1939",
            "can/j1939_diesel*",
            {"charging_voltage": 1, "idle_filter_pressure_drop": 1, "idle_oil_pressure": 1},
        ),
        ("j1939", "can/j1939_motorcycle_ride*", {"charging_voltage": 1}),
    ],
)
def test_real_logs_give_readings_and_no_alert_of_wear(
    wearwatch, reference_data, profile, pattern, least
):
    logs = sorted(reference_data.glob(pattern))
    messages = wearwatch("replay", "--profile", profile, "--json", *logs).json
    read = [message["indicator"] for message in messages if message["kind"] == "reading"]
    assert all(read.count(name) >= count for name, count in least.items())
    alerts = [message for message in messages if message["kind"] == "alert"]
    assert [alert["text"] for alert in alerts if alert["type"] in ("life", "limit")] == []
