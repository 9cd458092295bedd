"""What is known of each signal beforehand, and what healthy data adds to that.

The check works in *steps*: a row of a table, or some seconds of a vehicle's signals.
"""

from collections.abc import Mapping

import msgspec
import numpy as np
from numpy.typing import NDArray

from wearwatch.models.arrays import Floats

Grades = NDArray[np.int8]
Columns = Mapping[str, Floats]
"""Each signal's value at each step, NaN where it is missing."""


class Role(msgspec.Struct, frozen=True, kw_only=True):
    """How a signal is judged, and how it serves as the context of others."""

    needs: tuple[tuple[str, ...], ...] = ((),)
    """The sets of context that it can be judged by, best first. None at all: only context."""
    helps: tuple[str, ...] = ()
    """Further context, used where it is there."""
    relative: bool = False
    """It is handled as a logarithm, so `tolerance` and `reach` are shares."""
    zero_is_low: bool = False
    """Though relative, it is judged at zero and below too, as far too low."""
    tolerance: float | None = None
    """A smaller deviation is never a fault, however steady the training was."""
    headroom: float = 1.0
    """The limit above what is expected, as a multiple of the limit below."""
    floors: tuple[float, ...] = ()
    """However it scattered, it is too low under the highest of these that it should be above."""
    ceilings: tuple[float, ...] = ()
    """However steady it was, it is not too high under the lowest of these that it stays below."""
    coming_rise: str | None = None
    """The column that says how much it is about to rise. That much of a shortfall is excused."""
    pace: float = 1.0
    """Under 1, its deviation is averaged over that much longer."""
    least_spread: float = 0.0
    """Regimes in which it scatters no more than this all count in full."""
    doubt: float = 0.0
    """As context, how far it may be off. Where it matters much, a deviation then counts less."""
    reach: float | None = None
    """As context, how far beyond the training it still counts as known."""
    stuck_steps: int = 30
    """The fewest steps without a change that can mean a stuck sensor; 0 is never."""
    stirred_by: int = 1
    """A step counts towards that only if it is at least this lively."""
    made_from: tuple[str, ...] = ()
    """The signals that it is computed from."""

    def to_scale(self, values: Floats) -> Floats:
        return np.log(np.where(values > 0, values, np.nan)) if self.relative else values

    def from_scale(self, values: Floats) -> Floats:
        return np.exp(np.minimum(values, 700)) if self.relative else values


class Training(msgspec.Struct, frozen=True, kw_only=True):
    columns: dict[str, np.ndarray]
    lively: np.ndarray
    """How much the machine's state moved at each step: at 0, no sensor can be expected to."""
    roles: dict[str, Role]
    fewest: int
    """A signal with fewer steps, together with its context, is not learned."""
    context_only: dict[str, np.ndarray] = {}
    """Per signal, the steps at which its value is not to be learned as normal."""


class Regimes(msgspec.Struct, frozen=True, kw_only=True):
    """One signal given one set of context: a plane and a spread in each operating regime."""

    context: tuple[str, ...]
    reach: np.ndarray
    """The unit in which each context is measured below."""
    centres: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    levels: np.ndarray
    slopes: np.ndarray
    spreads: np.ndarray
    limit: float
    """How far the smoothed deviation may go."""


class Follower(msgspec.Struct, frozen=True, kw_only=True):
    """A level that follows a signal, and how far the signal may move from it."""

    limit: float
    """In spreads."""
    growth: float
    """While the level stands, the limit grows as a random walk with steps of this size would."""
    following: float
    """The share of the way to the signal that the level goes at each step."""
    rate: float
    """Of the smoothing of the distance between the two."""


class Watched(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    choices: tuple[Regimes, ...]
    """The first whose context is all there is used."""
    followers: tuple[Follower, ...]
    """Empty for a signal with a tolerance, which says all that matters."""
    noise_limit: float | None
    """For its moves from step to step, in spreads. None for a signal with a tolerance."""
    wanders: bool
    """It wandered in the training, and so the PCA takes only its changes."""


class Components(msgspec.Struct, frozen=True, kw_only=True):
    """The PCA of the watched signals' deviations."""

    whitening: np.ndarray
    """Signals by components, each component divided by its own spread."""
    scatter_limit: float
    shift_limit: float


class Baseline(msgspec.Struct, frozen=True, kw_only=True):
    roles: dict[str, Role]
    watched: tuple[Watched, ...]
    components: Components | None
    stuck_limits: dict[str, int]

    @property
    def signals(self) -> tuple[str, ...]:
        """The watched signals, then those that are only checked for being stuck."""
        names = [signal.name for signal in self.watched]
        return (*names, *(name for name in self.stuck_limits if name not in names))


def stack(columns: Columns, names: tuple[str, ...], count: int) -> Floats:
    """Steps by names, NaN for a signal that is absent."""
    matrix = np.full((count, len(names)), np.nan)
    for index, name in enumerate(names):
        if name in columns:
            matrix[:, index] = columns[name]
    return matrix


def times(left: Floats, right: Floats) -> Floats:
    """A matrix product in which, unlike in BLAS, no row's result depends on the rows around it."""
    product: Floats = np.einsum("ij,jk->ik", np.ascontiguousarray(left), right)
    return product
