"""What lies ahead of a part: its own trend and the fleet's experience, put together."""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from wearwatch.models.arrays import Floats
from wearwatch.models.wear import quantiles
from wearwatch.models.wear.alone import remaining_alone
from wearwatch.models.wear.course import Course
from wearwatch.models.wear.fit import Estimate, Fit
from wearwatch.models.wear.fleet import Comparison, Fleet, State
from wearwatch.models.wear.life import FEWEST_READINGS, Life
from wearwatch.models.wear.limits import Target
from wearwatch.models.wear.summary import MOST_BINS, merged

STRANGE, STRANGE_IN_MISFIT = 4.5, 3.0
"""At this many standard deviations from the fleet, a part is as likely as not to be unlike it."""
MISFIT_WIDENING = 1.5
HELD_MAY_BE_RIGHT = 0.3
RECEDING_OF_SPAN, COME_FAR_OF_SPAN, HALF_WAY = 0.02, 0.3, 0.5
SLIGHT_OF_SPAN, SLIGHT_OVER_COUNT = 0.1, 3
"""Weather and load move the readings of trips so far, and further while they are few."""


@dataclass(frozen=True, slots=True)
class Outlook:
    usage: float | None = None
    """Of the last accepted reading, or else the fitting. `remaining` counts from it."""
    fit: Fit | None = None
    target: Target | None = None
    remaining: Floats | None = None
    worn: float = 0.0
    """The share of the way from the nominal value to the limit that lies behind."""
    worn_before: float = 0.0
    """The same by the last reading but one, which one wild reading cannot change."""
    wear_age: float = 0.0
    """How long that wear has taken, which for a part of unknown age is an estimate."""
    wear_shows: bool = False
    may_wear: bool = False
    """Enough to go on believing in wear that showed earlier."""
    recedes: bool = False
    """The readings move away from a limit whose side was only inferred."""
    misfit: bool = False
    unlike_fleet: bool = False
    fleet_lives: float = 0.0
    """How many other lives the forecast rests on; 0 if none, or if the part is unlike them."""


def outlook_of(course: Course, fleet: Fleet | None, fit: Fit | None = None) -> Outlook:
    """`fit` saves the work of fitting, where the course has just made one."""
    life = course.life.settled or course.life
    if not life.summary.bins:
        law = fleet.life_law if fleet and life.fitted is not None else None
        return Outlook(life.fitted, target=life.target(), remaining=law)
    fit = fit or life.fit()
    last = life.summary.bins[-1]
    target = life.target(fit.level, fit.rate) if fit else life.target(Estimate(last.value, 0.0))
    outlook = Outlook(last.last, fit, target, wear_age=last.last - life.origin, misfit=life.misfit)
    if target is None or course.awaits_step:
        return outlook
    if fit is not None and life.summary.count >= FEWEST_READINGS:
        slight = max(SLIGHT_OF_SPAN, SLIGHT_OVER_COUNT / life.summary.count)
        outlook = _alone(outlook, life, fit, target, slight if course.automatic else 0.0)
    if fleet is not None and (found := fleet.compare(_state(life, fit, target))) is not None:
        outlook = _with_fleet(outlook, found)
    if outlook.remaining is not None and course.held and course.held_sound:
        outlook = _allow_for_held(outlook, outlook.remaining, course, target)
    return outlook


def _alone(outlook: Outlook, life: Life, fit: Fit, target: Target, slight: float) -> Outlook:
    gained = target.sign * fit.gain.mean
    away = -gained > max(RECEDING_OF_SPAN * target.span, 6 * fit.noise)
    if life.limit.side_is_inferred and away and fit.shows(fit.gain):
        return replace(outlook, recedes=True)
    remaining = remaining_alone(fit, target, life.likely_age)
    if outlook.misfit:
        remaining = _widened(remaining)
    worn = target.span - target.gap(fit.level.mean)
    shows = gained > slight * target.span and (
        fit.shows(fit.gain) or _has_come_far(life, fit, target)
    )
    age = min(fit.age * max(worn / gained, 1.0), life.likely_age) if shows else fit.age
    return replace(
        outlook,
        remaining=remaining,
        worn=worn / target.span,
        worn_before=1 - target.gap(life.summary.latest[-2].value) / target.span,
        wear_age=age,
        wear_shows=shows,
        may_wear=gained > slight / 2 * target.span,
    )


def _has_come_far(life: Life, fit: Fit, target: Target) -> bool:
    """Many readings that have gone far towards the limit count, even if it may be a season."""
    if life.summary.count <= MOST_BINS:
        return False
    first, last = reduce(merged, life.summary.bins[:3]), reduce(merged, life.summary.bins[-6:])
    gone = target.sign * (last.value - first.value)
    if gone > HALF_WAY * target.span:
        return gone > fit.noise * max(6 * math.sqrt(1 / first.size + 1 / last.size), 1)
    return gone > 3 * fit.noise and target.sign * fit.gain.mean > COME_FAR_OF_SPAN * target.span


def _state(life: Life, fit: Fit | None, target: Target) -> State:
    now = life.moment(fit)
    aged = life.fitting_known and not life.set_back
    return State(
        now.usage - life.origin if aged else None,
        Estimate(target.gap(now.level), now.level_sd if fit else 0.02 * target.span),
        Estimate(target.sign * now.rate, now.rate_sd),
    )


def _with_fleet(outlook: Outlook, found: Comparison) -> Outlook:
    alone = outlook.remaining
    threshold = STRANGE_IN_MISFIT if outlook.misfit else STRANGE
    unlike = 1 / (1 + math.exp(-3 * max(found.strangeness - threshold, -100)))
    if alone is None:
        if outlook.recedes or unlike > 0.5:
            return outlook
        return replace(outlook, remaining=found.remaining, fleet_lives=found.lives)
    remaining = _pooled(found.remaining, alone, found.lives)
    if unlike > 0.5 / quantiles.SIZE:
        remaining = quantiles.mixture(remaining, alone, unlike)
    if unlike > 0.5:
        return replace(outlook, remaining=remaining, unlike_fleet=True)
    return replace(outlook, remaining=remaining, fleet_lives=found.lives)


def _pooled(fleet: Floats, alone: Floats, lives: float) -> Floats:
    """Average the quantiles by precision; the part's own trend has a say only in a small fleet."""
    if math.isinf(alone[-len(alone) // 40]):
        return fleet
    floor = 0.02 * quantiles.at(fleet, 0.95) + 1e-300
    logs = np.log([fleet + floor, np.minimum(alone, 10 * alone[-len(alone) // 40]) + floor])
    of_fleet, of_alone = (quantiles.at(row, 0.95) - quantiles.at(row, 0.05) for row in logs)
    say = 2 / (1 + lives) * of_fleet**2
    share = say / (say + of_alone**2 + 1e-12)
    pooled: Floats = np.exp((1 - share) * logs[0] + share * logs[1]) - floor
    return pooled.clip(0)


def _widened(remaining: Floats) -> Floats:
    middle = quantiles.at(remaining, 0.5)
    if not 0 < middle < math.inf:
        return remaining / MISFIT_WIDENING
    widened: Floats = middle * (remaining / middle) ** MISFIT_WIDENING
    return widened


def _allow_for_held(outlook: Outlook, remaining: Floats, course: Course, target: Target) -> Outlook:
    """A sound reading far off the trend may be the first of a new one."""
    life, held = course.life, course.held[-1]
    last = life.summary.bins[-1]
    gap, before, passed = target.gap(held.value), target.gap(last.value), held.usage - last.last
    if gap >= before:
        return replace(outlook, remaining=np.maximum(_widened(remaining), remaining), misfit=True)
    at_new_rate = max(gap, 0.0) * passed / (before - gap)
    if_right = passed + at_new_rate * np.exp(0.5 * quantiles.student(100))
    mixed = quantiles.mixture(remaining, if_right, HELD_MAY_BE_RIGHT)
    return replace(
        outlook,
        remaining=np.where(quantiles.PROBABILITIES < 0.5, mixed, np.maximum(mixed, remaining)),
        misfit=True,
    )
