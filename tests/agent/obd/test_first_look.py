"""Vehicles that give no sign of life: a gatewayed socket, or an adapter with a flat voltage."""

import pytest

from support.cars import PARKED, RUNNING, CanBench, Car, Elm327Bench
from wearwatch.agent.sources.marks import Marks

HELLO, COOLANT = "0100", "0105"
UNSEEN = RUNNING | {"volts": 12.5, "chatter": 0}


@pytest.fixture(params=[CanBench, Elm327Bench])
def start(request, tmp_path):
    """Each call starts the agent anew, on the same state."""
    return lambda folder=tmp_path: request.param(Car(), marks=Marks(folder))


@pytest.mark.parametrize("woken_for", [0, 20])
def test_a_parked_car_is_asked_at_the_first_start_alone(start, woken_for):
    bench = start()
    asked = bench.run(60, PARKED, woken_for=woken_for)
    assert asked == [HELLO] or (woken_for and len(asked) <= 5)
    bench.reopen()
    assert bench.run(120) == []
    assert bench.trouble is None
    assert start().run(60, PARKED) == []


def test_a_running_car_is_polled_at_every_start_and_the_remedy_named(start, caplog):
    for _ in range(2):
        bench = start()
        assert COOLANT in bench.run(6, UNSEEN)
        bench.run(4)
        assert bench.trouble is None and "ignition_powered" in caplog.text
        assert bench.run(60).count(COOLANT) >= 10
        assert "later starts" in bench.trouble and "ignition_powered" in bench.trouble


@pytest.mark.parametrize(("cranking", "uncharged"), [(4, 0), (12, 0), (0, 5)])
def test_a_look_at_an_engine_that_is_starting_warns_of_nothing(start, caplog, cranking, uncharged):
    bench = start()
    bench.run(cranking, UNSEEN, rpm=200, speed=0, volts=10.2)
    bench.run(uncharged, UNSEEN, speed=0)
    assert COOLANT in bench.run(70, RUNNING)
    assert (caplog.text, bench.trouble) == ("", None)


def test_a_flat_voltage_is_warned_of_once_when_cranking_is_over(start, caplog):
    bench = start()
    bench.run(12, UNSEEN, rpm=200, speed=0)
    assert not caplog.text
    bench.run(30, UNSEEN)
    assert caplog.text.count("later starts") == 1


def test_such_a_drive_outlasts_replugging_and_ends_in_silence(start):
    bench = start()
    bench.run(10, UNSEEN)
    bench.reopen()
    assert COOLANT in bench.run(6)
    assert len(bench.run(10, PARKED)) <= 6
    bench.reopen()
    assert bench.run(120) == []
    assert start().run(60, PARKED) == [HELLO]
    assert start().run(60, PARKED) == []


def test_such_a_drive_outlasts_a_few_lost_answers(start):
    bench = start()
    bench.run(10, UNSEEN)
    unanswered = 0
    while unanswered < 4:
        unanswered += len(bench.run(0.01, answers=False))
    assert COOLANT in bench.run(10, answers=True)


def test_a_sign_of_life_ends_the_trouble_and_the_looks(start):
    bench = start()
    bench.run(70, UNSEEN)
    bench.run(20, PARKED)
    assert COOLANT in bench.run(5, RUNNING)
    assert bench.trouble is None
    assert start().run(60, PARKED) == []


def test_a_car_that_gave_a_sign_of_life_is_never_asked_without_one(start, caplog):
    assert COOLANT in start().run(5, RUNNING)
    assert start().run(60, PARKED) == []
    assert not caplog.text


def test_a_look_that_cannot_be_stored_is_not_taken(start, tmp_path):
    (tmp_path / "file").touch()
    assert start(tmp_path / "file" / "marks").run(60, PARKED) == []
