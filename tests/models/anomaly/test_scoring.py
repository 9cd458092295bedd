import numpy as np
import pytest
from scipy.spatial.distance import mahalanobis

from wearwatch.models.anomaly.baseline import Role, Training
from wearwatch.models.anomaly.components import fill_missing
from wearwatch.models.anomaly.fit import fit_baseline
from wearwatch.models.anomaly.jumps import changes
from wearwatch.models.anomaly.noise import noise
from wearwatch.models.anomaly.scoring import Memory, score


def plant(seed, count=600):
    rng = np.random.default_rng(seed)
    common, noise = rng.normal(size=count), rng.normal(size=(5, count))
    flow = 30 + 2 * common + 0.2 * noise[0]
    return {
        "flow": flow,
        "flow_again": 3.6 * flow,
        "pressure": 5 + common + 0.1 * noise[1],
        "current": 10 + common + 0.1 * noise[2],
        "vibration": 1 + 0.1 * noise[3],
        "supply": np.full(count, 24.0),
    }


def fit(columns):
    lively = np.ones(len(next(iter(columns.values()))), dtype=bool)
    roles = dict.fromkeys(columns, Role())
    return fit_baseline(Training(columns=columns, lively=lively, roles=roles, fewest=30))


def check(baseline, columns, memory=None):
    count = len(next(iter(columns.values())))
    return score(baseline, memory or Memory(), columns, np.ones(count, dtype=bool))


@pytest.fixture(scope="module")
def baseline():
    return fit(plant(0))


def test_constant_and_collinear_signals_stay_quiet(baseline):
    assert check(baseline, plant(1, 5000)).alarm.mean() < 0.005


def test_missing_values_stay_quiet_and_an_empty_step_is_not_scored(baseline):
    columns, rng = plant(1), np.random.default_rng(2)
    for values in columns.values():
        values[rng.random(600) < 0.3] = values[100] = np.nan
    del columns["current"]
    scores = check(baseline, columns)
    assert np.isnan(scores.score[100])
    assert not scores.alarm.any()


@pytest.mark.parametrize(
    ("signal", "change"),
    [
        ("vibration", lambda v: v + 0.3),
        ("vibration", lambda v: 1 + 5 * (v - 1)),
        ("vibration", lambda v: v[0]),
        ("pressure", lambda v: v + 0.6),
        ("supply", lambda v: v - 4),
    ],
    ids=["step", "noise", "stuck", "broken relation", "constant moves"],
)
def test_a_fault_alarms_with_its_signal_first_and_the_alarm_ends_with_it(baseline, signal, change):
    columns = plant(1)
    columns[signal][200:400] = change(columns[signal][200:400])
    scores = check(baseline, columns)
    assert scores.alarm[240:400].mean() > 0.9
    assert scores.causes(390)[0] == signal
    assert not scores.alarm[:200].any()
    assert not scores.alarm[420:].any()


def test_one_wild_value_raises_no_alarm(baseline):
    columns = plant(1)
    columns["pressure"][300] = 1e30
    assert not check(baseline, columns).alarm.any()


def test_outliers_in_the_training_do_not_blind_it():
    training, columns = plant(0), plant(1)
    training["vibration"][::40] = 1e6
    training["vibration"][100:150] += 5
    columns["vibration"][200:] += 0.3
    scores = check(fit(training), columns)
    assert scores.alarm[240:].mean() > 0.9
    assert not scores.alarm[:200].any()


def test_a_settling_temperature_is_quiet_until_it_jumps():
    warming = 60 + np.arange(1200) / 200 + np.random.default_rng(1).normal(0, 0.1, 1200)
    warming[1000:] += 2
    scores = check(fit({"heat": warming[:400]}), {"heat": warming[400:]})
    assert not scores.alarm[:600].any()
    assert scores.alarm[605:630].all()


def test_a_small_lasting_shift_in_a_wandering_signal_alarms_until_it_ends():
    rng = np.random.default_rng(1)
    flow = 30 + 0.4 * np.sin(np.arange(1200) / 64) + rng.normal(size=1200)
    flow[600:700] -= 2.5
    alarm = check(fit({"flow": flow[:400]}), {"flow": flow[400:]}).alarm
    assert alarm[230:300].mean() > 0.9
    assert not alarm[:200].any()
    assert not alarm[315:].any()


def noisy(seed, count, names=("flow",)):
    rng = np.random.default_rng(seed)
    return {name: 30 + rng.normal(size=count) for name in names}


def test_a_large_fault_does_not_hide_a_small_one_after_it():
    columns = noisy(1, 1000)
    columns["flow"][100:400] += 30
    columns["flow"][650:] += 1.5
    alarm = check(fit(noisy(0, 400)), columns).alarm
    assert alarm[105:400].all()
    assert not alarm[450:650].any()
    assert alarm[750:].mean() > 0.9


def test_a_slow_fault_in_a_steady_signal_is_not_followed():
    columns = noisy(1, 8000)
    columns["flow"] += np.linspace(0, 4, 8000)
    assert check(fit(noisy(0, 400)), columns).alarm[-2000:].all()


def test_many_healthy_signals_are_as_quiet_as_few():
    names = [f"signal {number}" for number in range(60)]
    assert check(fit(noisy(0, 400, names)), noisy(1, 400, names)).alarm.mean() < 0.01


def test_repeated_wild_values_do_not_add_up_to_an_alarm():
    columns = noisy(1, 2000)
    columns["flow"][::100] = 9999
    assert check(fit(noisy(0, 400)), columns).alarm.mean() < 0.01


def test_a_change_counts_unless_it_is_a_recovery():
    values = np.array([[5.0, 5.0, 1.0, np.nan], [7.0, 3.0, -1.0, 4.0], [np.nan, 4.6, 0.6, 5.0]])
    np.testing.assert_allclose(
        changes(values, None)[0], [[0, 0, 0, np.nan], [2, 0, -2, 0], [np.nan, 0, 0, 1]], atol=1e-12
    )


def test_no_score_depends_on_later_steps_or_on_the_cuts(baseline):
    columns, memory = plant(1), Memory()
    columns["pressure"][200:] += 0.6
    columns["current"][::7] = np.nan
    cuts = [slice(0, 1), slice(1, 203), slice(203, 204), slice(204, 600)]
    parts = [check(baseline, {n: v[cut] for n, v in columns.items()}, memory) for cut in cuts]
    whole = check(baseline, columns)
    np.testing.assert_array_equal(np.concatenate([part.score for part in parts]), whole.score)
    np.testing.assert_array_equal(np.concatenate([part.alarm for part in parts]), whole.alarm)


def test_the_distance_with_a_missing_signal_is_that_of_the_others_alone():
    covariance = np.cov(np.random.default_rng(1).normal(size=(4, 7)))
    whitening = np.linalg.cholesky(np.linalg.inv(covariance))
    step, there = np.array([1.0, np.nan, -2.0, 0.5]), [0, 2, 3]
    alone = mahalanobis(step[there], np.zeros(3), np.linalg.inv(covariance[there][:, there]))
    assert np.linalg.norm(fill_missing(step[None], whitening) @ whitening) == pytest.approx(alone)


def test_a_drifting_signal_that_turns_noisy_alarms_throughout():
    rng = np.random.default_rng(3)
    columns = plant(3, 1000) | {"heat": np.cumsum(rng.normal(0, 0.05, 1000))}
    columns["heat"][600:900] += rng.normal(0, 0.15, 300)
    baseline = fit({name: values[:400] for name, values in columns.items()})
    scores = check(baseline, {name: values[400:] for name, values in columns.items()})
    assert scores.alarm[220:500].mean() > 0.95
    assert scores.causes(490)[0] == "heat"
    assert not scores.alarm[:200].any()


def test_noise_is_the_root_mean_square_of_the_moves_across_gaps():
    values = np.tile([[0.0], [np.nan], [3.0]], (100, 1))
    sizes, _ = noise(values, np.array([2.0]), None)
    assert np.isnan(sizes[1::3]).all()
    assert sizes[-1, 0] == pytest.approx(1.5)
