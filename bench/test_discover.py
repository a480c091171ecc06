"""The default `discover` on two threads, and on each tier of vector code."""

import pytest

import nexica
from nexica.core.config import AVAILABLE_TIERS
from scenarios.workload import as_table, share_of_chain_found

ROUTES = {
    "nexica": (1, AVAILABLE_TIERS[-1]),
    "nexica, two threads": (2, AVAILABLE_TIERS[-1]),
    **{f"nexica, {tier} tier": (1, tier) for tier in AVAILABLE_TIERS[-2::-1]},
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("n_stations", [195, 1950])
def test_discover(race, speeds_of, n_stations, route, monkeypatch):
    (n_threads, tier), table = ROUTES[route], as_table(speeds_of(n_stations))
    monkeypatch.setenv("NEXICA_SIMD", tier)
    job = f"Default discover, {n_stations:,} stations"
    found = race(job, route, lambda: nexica.discover(table, n_threads=n_threads))
    assert share_of_chain_found(found.links, n_stations) > 0.95
