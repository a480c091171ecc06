"""Simulated stations that do not affect each other, in ways that could pass for links."""

import numpy as np
import pandas as pd

import nexica

DAY, WEEK = 288, 2016
KINDS = {
    "plain": "smooth rush hours; rain for 2 to 12 hours makes slowdowns 6 times as likely",
    "sharp": "rush hours on weekdays only, which start and end at once",
    "showers": "rain lasts 30 to 90 minutes, and makes slowdowns 16 times as likely",
    "uneven": "each station has its own sensitivity to rain",
    "regional": "the two halves of the network have their own rain",
    "drag": "rain also lowers every speed by 17%",
    "storms": "rain also slows most stations within its first 15 minutes",
    "flicker": "slowdowns hover around the threshold, so onsets come in bursts",
    "clockwork": "each station also queues daily from its own time, give or take 10 minutes",
    "gusts": "all speeds share one noise, as strong as their own",
}


def unlinked(kind, seed, n_stations=20, n_weeks=6):
    """Return a table of speeds. Every kind has unequal rates, shared rush hours and shared rain."""
    rng, n_times = np.random.default_rng(seed), n_weeks * WEEK
    day, slot = np.divmod(np.arange(n_times)[:, None], DAY)
    rush = np.exp(-np.square((slot - 96) / 20)) + np.exp(-np.square((slot - 204) / 25))
    if kind == "sharp":
        rush = (rush > 0.6) * (day % 7 < 5)

    is_wet = np.zeros((n_times, n_stations), bool)
    for start in rng.integers(n_times, size=2 * n_weeks):
        length = rng.integers(6, 18) if kind == "showers" else rng.integers(24, 144)
        is_wet[start : start + length] = True
    if kind == "regional":
        is_wet[:, ::2] = np.roll(is_wet[:, ::2], 1000, axis=0)
    gain = {"showers": 15, "uneven": rng.uniform(0, 10, n_stations)}.get(kind, 5)
    hazard = (0.001 + 0.012 * rush) * rng.lognormal(0, 0.7, n_stations) * (1 + gain * is_wet)
    if kind == "storms":
        hazard[is_wet & ~np.roll(is_wet, 3, axis=0)] = 0.5

    speeds = 64 - 15 * rush + 2 * rng.standard_normal(hazard.shape, np.float32)
    if kind == "drag":
        speeds *= 1 - 0.17 * is_wet
    if kind == "gusts":
        speeds += rng.normal(0, 2, (n_times, 1))
    if kind == "clockwork":
        starts = rng.integers(80, 92, n_stations) + rng.normal(0, 2, (7 * n_weeks, n_stations))
        speeds[(starts[day[:, 0]] <= slot) & (slot < 120)] = 30

    starts, stations = np.nonzero(rng.random(hazard.shape) < hazard)
    lengths = rng.integers(1, 8, len(starts)) * (3 if kind == "flicker" else 1)
    for step in range(lengths.max()):
        lasts = (step < lengths) & (starts + step < n_times)
        cells = starts[lasts] + step, stations[lasts]
        hovering = speeds[cells] * rng.normal(0.75, 0.1, lasts.sum())
        speeds[cells] = hovering if kind == "flicker" else 20
    times = pd.date_range("2024-01-01", periods=n_times, freq="5min")
    return pd.DataFrame(speeds.astype(np.float32), times)


def follower(seed, probability, lag, n_weeks=8):
    """Return ten such stations, but for one link: 1 follows 0 with a probability."""
    speeds = unlinked("plain", seed, n_stations=10, n_weeks=n_weeks)
    starts = nexica.detect_events(speeds.to_numpy())[0]
    starts = starts[np.random.default_rng(seed).random(len(starts)) < probability] + lag
    speeds.iloc[starts[starts < len(speeds)], 1] = 20
    return speeds
