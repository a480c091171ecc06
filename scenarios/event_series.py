"""Events with known links. Simulated ones are booleans of shape (n_times, n_series)."""

import numpy as np

import nexica

N_TIMES, CYCLE = 40_000, 200
UNLINKED = {
    "steady": "constant rates",
    "bursts": "all rates rise 17-fold together, for 20 slots at a time",
    "uneven bursts": "each series has its own part in those bursts, from none to 30-fold",
    "local bursts": "each group of four series has bursts of its own",
    "self-exciting": "each event sets off 0.6 more of its own series, about 3 slots later",
    "slowly self-exciting": "each event sets off 0.8 more, about 30 slots later",
    "refractory": "busy series that rest for 10 slots after each event",
    "drifting": "each rate wanders on its own, about tenfold",
    "hundredfold": "rates from 0.0005 to 0.05, which rise 5-fold in shared bursts",
    "gaps": "each series is observed about half of the time, in long stretches",
    "clockwork": f"each series is busy at its own point of a cycle, given as period={CYCLE}",
}


def unlinked(kind, seed, n_series=12, n_times=N_TIMES):
    """Return flags of series that do not affect each other, and where they were observed."""
    rng = np.random.default_rng(seed)
    rates = rng.uniform(0.002, 0.008, n_series)
    if kind == "hundredfold":
        rates = np.geomspace(0.0005, 0.05, n_series)
    if kind == "refractory":
        rates = np.geomspace(0.01, 0.3, n_series)
    shape = n_times, n_series
    flags = rng.random(shape, np.float32) < rates * _rate_factor(kind, rng, *shape)
    if kind.endswith("self-exciting"):
        _excite(flags, rng, *((0.8, 30) if kind.startswith("slowly") else (0.6, 3)))
    if kind == "refractory":
        _rest(flags, 10)
    if kind != "gaps":
        return flags, None
    observed = _stretches(rng, 0.5, 2000, *shape)
    return flags & observed, observed


def links_in(events, kind):
    return nexica.find_links(events, period=CYCLE if kind == "clockwork" else None, n_threads=1)


def pairs_of(links, kept=slice(None)):
    return set(zip(links.cause[kept].tolist(), links.effect[kept].tolist(), strict=True))


def load_alarms(data_dir):
    """Return real telecom alarms in five-second slots, and the links that experts labelled."""
    alarms, truth = (
        np.genfromtxt(data_dir / "alarms-wireless" / f"{name}.csv", int, delimiter=",", names=True)
        for name in ("alarms", "truth")
    )
    events = nexica.Events.from_times(alarms["start_timestamp"], alarms["alarm_id"], step=5)
    return events, {tuple(events.labels.searchsorted(pair).tolist()) for pair in truth.tolist()}


def f1(found, true):
    return 2 * len(found & true) / (len(found) + len(true))


def plant(flags, edges, probability, seed, lags=None):
    """Pass events along `edges`, in order, after `lags` or else an edge's own 1 to 3 or 1 more."""
    rng, flags = np.random.default_rng([seed, 1]), flags.copy()
    for cause, effect in edges:
        slots = np.flatnonzero(flags[:, cause])
        slots = slots[rng.random(len(slots)) < probability]
        if lags is None:
            slots += rng.integers(1, 4) + (rng.random(len(slots)) < 0.3)
        else:
            slots += rng.choice(lags, len(slots))
        flags[slots[slots < len(flags)], effect] = True
    return flags


def _rate_factor(kind, rng, n_times, n_series):
    if kind == "local bursts":
        return 1 + 16 * _stretches(rng, 0.1, 20, n_times, n_series)[:, np.arange(n_series) // 4]
    if kind in ("bursts", "uneven bursts", "hundredfold"):
        gain = {"bursts": 16, "hundredfold": 4}.get(kind, rng.uniform(0, 29, n_series))
        return 1 + gain * _stretches(rng, 0.1, 20, n_times, 1)
    if kind == "drifting":
        knots = rng.normal(0, 0.8, (n_series, 12))
        at = np.linspace(0, 11, n_times)
        return 2 * np.exp([np.interp(at, np.arange(12), row) for row in knots]).T
    if kind == "clockwork":
        phase = np.arange(n_times)[:, None] % CYCLE
        return 1 + 60 * (np.abs(phase - rng.integers(50, 70, n_series)) <= 1)
    return 1


def _stretches(rng, share, length, n_times, n_series):
    return np.repeat(rng.random((-(-n_times // length), n_series)) < share, length, 0)[:n_times]


def _excite(flags, rng, n_offspring, mean_lag):
    slots, series = np.nonzero(flags)
    while len(slots):
        parents = np.repeat(np.arange(len(slots)), rng.poisson(n_offspring, len(slots)))
        slots = slots[parents] + rng.geometric(1 / mean_lag, len(parents))
        slots, series = slots[slots < len(flags)], series[parents][slots < len(flags)]
        flags[slots, series] = True


def _rest(flags, n_slots):
    for column in flags.T:
        ready = 0
        for slot in np.flatnonzero(column).tolist():
            if slot < ready:
                column[slot] = False
            else:
                ready = slot + n_slots + 1
