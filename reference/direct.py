"""The noisy-OR fit and the choice of causes, written to be read rather than to be fast."""

from typing import NamedTuple

import numpy as np


class Run(NamedTuple):
    start: int
    stop: int
    crossing: float


class Fit(NamedTuple):
    trials: np.ndarray
    triggers: np.ndarray
    background: float
    log_posterior: float


def states(cause, n_times, max_lag, grace):
    """Return [slot, state]: a run began 0..max_lag slots ago, and one is still going."""
    active = np.zeros((n_times, max_lag + 2), bool)
    for run in cause:
        for t in range(run.start, n_times):
            if t - run.start <= max_lag:
                active[t, t - run.start] = True
            active[t, -1] |= run.start < t < run.stop + grace
    return active


def noisy_or(effect, causes, slacks, rates, max_lag, grace, n_steps):
    """Return the fit after `n_steps` of EM."""
    rates = rates.astype(float)
    at_risk = rates > 0
    onsets = [run for run in effect if at_risk[run.start]]
    slots = [onset.start for onset in onsets]
    active = np.zeros((len(rates), len(causes), max_lag + 2), bool)
    for k, cause in enumerate(causes):
        active[:, k] = states(cause, len(rates), max_lag, grace)
    trials = active[at_risk].sum(axis=0)
    hits = active[slots]
    for i, onset in enumerate(onsets):
        for k, cause in enumerate(causes):
            hits[i, k, 0] = any(
                other.start == onset.start and other.crossing - onset.crossing < slacks[k]
                for other in cause
            )

    def chance():
        background = np.minimum(scale * rates[slots], 0.99)
        return background, 1 - (1 - background) * (1 - triggers * hits).prod(axis=(1, 2))

    scale, triggers = 0.5, 0.5 * hits.sum(axis=0) / (trials + 1)
    for _ in range(n_steps):
        background, any_fires = chance()
        scale = (background / any_fires).sum() / (rates.sum() or 1)
        triggers = (triggers * hits / any_fires[:, None, None]).sum(axis=0) / (trials + 1)
    n_quiet = at_risk.sum() - len(slots)
    mean_quiet = scale * (rates.sum() - rates[slots].sum()) / max(n_quiet, 1)
    quiet = n_quiet * np.log1p(-min(mean_quiet, 0.99))
    failures = (trials + 1 - hits.sum(axis=0)) * np.log1p(-triggers)
    log_posterior = np.log(chance()[1]).sum() + quiet + failures.sum()
    return Fit(trials, triggers, scale * rates[slots].sum() / max(len(slots), 1), log_posterior)


def with_shared(rates, causes, shared):
    """Return `rates`, raised by each cause's `shared` at each lag after its runs begin."""
    raised = rates.astype(float)
    for cause, by_lag in zip(causes, shared, strict=True):
        raised += states(cause, len(rates), len(by_lag) - 1, 0)[:, :-1] @ by_lag
    return raised * (rates > 0)


def choose(fit, allowed, is_tested, min_gain):
    """Return the causes that are needed. `fit` takes a list of causes."""

    def gain(cause, chosen):
        others = [other for other in chosen if other != cause]
        return fit([*others, cause]).log_posterior - fit(others).log_posterior

    def needed(cause):
        alone = gain(cause, [])
        floor = np.clip(0.8 * alone, 1, min_gain) if is_tested[cause] else min_gain
        return max(floor, 0.05 * alone)

    chosen, last_gain = [], {cause: gain(cause, []) for cause in allowed}
    while last_gain := {
        cause: known for cause, known in last_gain.items() if known > needed(cause)
    }:
        best = max(last_gain, key=last_gain.get)
        if last_gain[best] == (fresh := gain(best, chosen)):
            chosen.append(best)
            del last_gain[best]
        else:
            last_gain[best] = fresh
    while chosen:
        weakest = min(chosen, key=lambda cause: gain(cause, chosen) / needed(cause))
        if gain(weakest, chosen) > needed(weakest):
            break
        chosen.remove(weakest)
    return sorted(chosen)
