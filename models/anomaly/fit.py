"""Learns a baseline from healthy steps. Imports scikit-learn, so the agent runs it in a worker."""

import numpy as np
from msgspec.structs import replace
from sklearn.decomposition import PCA

from wearwatch.models.anomaly.baseline import (
    Baseline,
    Columns,
    Components,
    Role,
    Training,
    Watched,
    stack,
)
from wearwatch.models.anomaly.components import distances, fill_missing
from wearwatch.models.anomaly.fit_moves import fit_followers, fit_noise_limit
from wearwatch.models.anomaly.fit_regimes import (
    BLOCKS,
    NO_LIMIT,
    SIGMAS,
    Fit,
    blocks_of,
    fit_regimes,
    robust_spread,
)
from wearwatch.models.anomaly.jumps import changes
from wearwatch.models.anomaly.stuck import stuck_limit
from wearwatch.models.arrays import Flags, Floats

SCATTER_MARGIN, SHIFT_MARGIN = 1.2, 1.25
"""The PCA limits lie this far above the 99th percentile of held-out healthy steps."""
LEAST_VARIANCE = 1e-4
"""Of a component, in spreads squared: collinear signals must not make rounding a fault."""


def fit_baseline(training: Training) -> Baseline:
    roles, fewest, count = training.roles, training.fewest, len(training.lively)
    scaled = {name: role.to_scale(training.columns[name]) for name, role in roles.items()}
    watched, z_scores, stuck_limits = [], {}, {}
    for name, role in roles.items():
        usable = np.isfinite(scaled[name]) & ~training.context_only.get(name, np.False_)
        fits = _fit_choices(name, usable, scaled, roles, fewest)
        if fits:
            signal, z_scores[name] = _watch(name, role, fits)
            watched.append(signal)
        values = training.columns[name]
        if role.stuck_steps and np.isfinite(values).sum() >= fewest:
            stuck_limits[name] = stuck_limit(
                values, training.lively >= role.stirred_by, role.stuck_steps
            )
    return Baseline(
        roles=roles,
        watched=tuple(watched),
        components=_fit_components(watched, roles, stack(z_scores, tuple(z_scores), count)),
        stuck_limits={name: limit for name, limit in stuck_limits.items() if limit},
    )


def _watch(name: str, role: Role, fits: list[tuple[Flags, Fit]]) -> tuple[Watched, Floats]:
    """The signal's baseline, and what it gives the PCA at each step of the training."""
    z_scores, best = np.full(len(fits[0][0]), np.nan), fits[0][1]
    for steps, fit in reversed(fits):
        z_scores[steps] = fit.z_scores
    unfamiliar = role.tolerance is None
    signal = Watched(
        name=name,
        choices=tuple(fit.regimes for _, fit in fits),
        followers=fit_followers(z_scores, best.drift, best.least) if unfamiliar else (),
        noise_limit=fit_noise_limit(z_scores, best.least) if unfamiliar else None,
        wanders=best.wanders,
    )
    return signal, changes(z_scores[:, None], None)[0][:, 0] if best.wanders else z_scores


def _fit_choices(
    name: str, usable: Flags, scaled: Columns, roles: dict[str, Role], fewest: int
) -> list[tuple[Flags, Fit]]:
    fits = []
    for names in _context_sets(roles[name], usable, scaled):
        context = stack(scaled, names, len(usable))
        steps = usable & np.isfinite(context).all(axis=1)
        if steps.sum() >= fewest:
            given = {other: roles[other] for other in names}
            fit = fit_regimes(scaled[name][steps], roles[name], context[steps], given)
            fits.append((steps, fit))
    return fits


def _context_sets(role: Role, usable: Flags, scaled: Columns) -> list[tuple[str, ...]]:
    """Each needed set with the help that mostly comes with it, then without, for other trips."""
    sets = []
    for needed in role.needs:
        steps = usable & np.isfinite(stack(scaled, needed, len(usable))).all(axis=1)
        helping = [
            name
            for name in role.helps
            if name in scaled
            and name not in needed
            and np.isfinite(scaled[name][steps]).sum() > 0.7 * steps.sum()
        ]
        sets += [(*needed, *helping), needed]
    return list(dict.fromkeys(sets))


def _fit_components(
    watched: list[Watched], roles: dict[str, Role], z_scores: Floats
) -> Components | None:
    inputs = z_scores[np.isfinite(z_scores).any(axis=1)]
    if len(inputs) < 2 * max(len(watched), BLOCKS):
        return None
    # A signal with a tolerance may be that far out alone, whatever the others do.
    slack = np.array([roles[signal.name].tolerance is not None for signal in watched]) * SIGMAS**2
    slack = slack + (np.nan_to_num(np.abs(inputs)).max(axis=0) < 0.01)
    inputs = _without_outliers(inputs, slack)
    block = blocks_of(len(inputs))
    held_out = [
        distances(_unlimited(inputs[block != index], slack), inputs[block == index], None)
        for index in range(BLOCKS)
    ]
    scatter = np.concatenate([found.scatter for found in held_out]) * NO_LIMIT
    shift = np.concatenate([found.shift for found in held_out]) * NO_LIMIT
    return replace(
        _unlimited(inputs, slack),
        scatter_limit=max(SCATTER_MARGIN * float(np.quantile(scatter, 0.99)), 4.0),
        shift_limit=max(SHIFT_MARGIN * float(np.quantile(shift, 0.99)), 2.0),
    )


def _without_outliers(inputs: Floats, slack: Floats) -> Floats:
    """Drop steps that break the signals' relations, although each value alone is ordinary."""
    block = blocks_of(len(inputs))
    lengths = np.empty(len(inputs))
    for held in (block == index for index in range(BLOCKS)):
        whitening = _unlimited(inputs[~held], slack).whitening
        lengths[held] = np.linalg.norm(fill_missing(inputs[held], whitening) @ whitening, axis=1)
    return inputs[lengths <= max(4 * robust_spread(lengths), 4.0)]


def _unlimited(inputs: Floats, slack: Floats) -> Components:
    filled = np.nan_to_num(inputs)
    whitening = _whitening(filled, slack)
    if np.isnan(inputs).any():
        # What is missing is guessed from the rest; a rare signal keeps its whole variance.
        missing = np.isnan(inputs).mean(axis=0)
        for _ in range(3):
            unexplained = missing / np.square(whitening).sum(axis=1)
            whitening = _whitening(fill_missing(inputs, whitening), slack + unexplained)
    return Components(whitening=whitening, scatter_limit=NO_LIMIT, shift_limit=NO_LIMIT)


def _whitening(inputs: Floats, slack: Floats) -> Floats:
    """The PCA about zero of the inputs, with `slack` added to each signal's variance."""
    added = np.diag(np.sqrt(len(inputs) * (slack + LEAST_VARIANCE)))
    rows = np.vstack([inputs, added])
    pca = PCA(svd_solver="covariance_eigh").fit(np.vstack([rows, -rows]))
    variances = np.square(pca.singular_values_) / (2 * len(inputs))
    whitening: Floats = np.ascontiguousarray(pca.components_.T / np.sqrt(variances))
    return whitening
