"""Simulated PeMS Station 5-Minute files, shaped like a day of District 7."""

import gzip
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

N_SLOTS, N_LANES = 288, 8
FIRST_DAY = date(2024, 3, 13)
# About District 7's shares, and the most lanes of each type.
LANE_TYPES = {"ML": (0.39, 5), "HV": (0.18, 1), "OR": (0.24, 1), "FR": (0.19, 1)}


def simulate_day(n_stations=4900, seed=0):
    """Return one day's text with 52 fields a row, and the speeds that reading it should give."""
    random = np.random.default_rng(seed)
    kinds = random.choice(list(LANE_TYPES), n_stations, p=[p for p, _ in LANE_TYPES.values()])
    n_lanes = np.array([max(LANE_TYPES[kind][1] - random.integers(3), 1) for kind in kinds])
    is_dead = random.random(n_stations) < 0.3
    station = np.tile(np.arange(n_stations), N_SLOTS)
    has_speed = np.isin(kinds, ["ML", "HV"])[station]

    def spell(texts, codes, is_filled=True):
        return pa.array([*texts, ""]).take(np.where(is_filled, codes, len(texts)))

    def draw_tenths():
        return np.clip(random.normal(640, 60, station.size), 30, 899).astype(int)

    def measures(tenths, is_filled=True):
        return [
            spell(list(map(str, range(400))), random.integers(400, size=station.size), is_filled),
            spell(
                [f".{n:04}" for n in range(999)], random.integers(999, size=station.size), is_filled
            ),
            spell([f"{n / 10:g}" for n in range(900)], tenths, is_filled & has_speed),
        ]

    stamps = [f"{FIRST_DAY:%m/%d/%Y} {n // 12:02}:{n % 12 * 5:02}:00" for n in range(N_SLOTS)]
    places = [
        f"{715000 + n},7,{(5, 10, 101, 405)[n % 4]},{'NS'[n % 8 // 4]},{kind},.{300 + n % 650},"
        + ("0,0" if is_dead[n] else f"{10 * n_lanes[n]},100")
        for n, kind in enumerate(kinds)
    ]
    tenths = draw_tenths()
    fields = [spell(stamps, np.arange(station.size) // n_stations), spell(places, station)]
    fields += measures(tenths)
    for lane in range(N_LANES):
        is_lane = (lane < n_lanes)[station]
        fields += [spell(["10"], 0, is_lane), *measures(draw_tenths(), is_lane)]
        fields.append(spell(["0", "1"], (is_lane & ~is_dead[station]).astype(int)))
    lines = pc.binary_join_element_wise(pc.binary_join_element_wise(*fields, ","), "", "\n")
    text = lines.buffers()[2].to_pybytes()[: pc.sum(pc.binary_length(lines)).as_py()]
    is_kept = (kinds == "ML") & ~is_dead
    speeds = (tenths.reshape(N_SLOTS, n_stations)[:, is_kept] / 10).astype(np.float32)
    return text, 715000 + np.flatnonzero(is_kept), speeds


def write_days(folder, text, n_days, *, compress=gzip.compress):
    """Write one day's text under `n_days` dates, gzipped unless `compress` is None."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    paths = []
    for day in (FIRST_DAY + timedelta(days=n) for n in range(n_days)):
        dated = text.replace(f"{FIRST_DAY:%m/%d/%Y}".encode(), f"{day:%m/%d/%Y}".encode())
        name = f"d07_text_station_5min_{day:%Y_%m_%d}.txt{'.gz' if compress else ''}"
        paths.append(Path(folder, name))
        paths[-1].write_bytes(compress(dated) if compress else dated)
    return paths
