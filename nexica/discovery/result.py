"""The result of `discover`."""

import os
from dataclasses import dataclass
from html import escape

from nexica.discovery.findings import Findings
from nexica.discovery.saving import save
from nexica.discovery.summary import summarize

_ROWS_IN_NOTEBOOK = 5


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Discovery(Findings):
    """Links, cascades and sources, with the readings that they were found in.

    Stations carry the labels that they were given, and times are local wall-clock time.

    Attributes
    ----------
    scores : DataFrame of shape (n_stations, n_stations)
        Cause by effect; higher is stronger evidence for that direction. NaN on the diagonal and
        for pairs that were not tested.
    links : DataFrame
        A row a pair, strongest first: cause, effect, lag, lag_minutes, p_c, score, q_value, direct,
        strength, direction_known, observed, expected, probability, probability_low,
        probability_high. With the calibrated method also first_lag, last_lag and depth, and given
        stations distance_km, wave_kmh and with_traffic.
    lags : DataFrame
        A row a link and lag: cause, effect, lag, observed, expected.
    slowdowns : DataFrame
        A row an unexpected slowdown at one station: station, start, duration_minutes, delay,
        cascade (its row in `cascades`, or -1 if it stands alone) and parent (the row of the
        slowdown that caused it, or -1).
    cascades : DataFrame
        A row a slowdown that spread, worst first: start, root, reach (the other stations that it
        slowed), duration_minutes, delay (at those others). Given incidents, also incident. A root
        at the head of a daily queue that grew longer than usual has no row in `slowdowns`.
    sources : DataFrame
        The stations that start delay elsewhere, worst first: rank, station, delay, share,
        n_cascades, reach, own_delay, rank_low, rank_high. Given stations, also name, road,
        direction, postmile and at_edge (its queues may have begun beyond the last station).
    delay_unit : str
        "vehicle-hours" where flow and length are known, else "station-minutes".
    recurring : DataFrame
        Daily bottlenecks, worst first: station, name, road, direction, postmile, days_active,
        share_of_days, typical_start ("HH:MM"), duration_minutes (a typical active day), extent_km,
        delay. Empty without stations.
    incidents : DataFrame or None
        The incident log, if one was given.
    incident_links : DataFrame or None
        What incidents at a station do to onsets there and elsewhere: cause, effect, lag,
        n_incidents, observed, expected, probability, q_value.
    incident_match : mapping or None
        How many cascades begin at a logged incident: n_cascades, n_matched, rate and chance_rate.
        Also observed_onsets and expected_onsets, at the incidents' own stations.
    readings : Readings
        The speeds, flow, stations and completeness that were analysed.
    baseline : DataFrame or None
        The user's predicted speeds, if they took the place of the median week.
    settings : mapping
        The options of `discover` that shape the result, and the nexica version.
    """

    def summary(self) -> list[str]:
        """Return the findings as a few plain sentences."""
        return summarize(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write links.csv, sources.csv and all that `nexica.load` needs, atomically."""
        save(self, folder)

    def _headline(self) -> str:
        return (
            f"{len(self.scores):,} stations, {len(self.links):,} links "
            f"({self.links['direct'].sum():,} direct), {len(self.cascades):,} cascades, "
            f"{len(self.sources):,} sources; {self.settings['method']} method"
        )

    def __repr__(self) -> str:
        return f"<Discovery: {self._headline()}>"

    def _repr_html_(self) -> str:
        parts = [f"<p><b>Discovery</b>: {escape(self._headline())}</p>"]
        parts += [f"<p>{escape(sentence)}</p>" for sentence in self.summary()]
        for title, table in (("Top sources", self.sources), ("Strongest links", self.links)):
            if len(table):
                rows = table.head(_ROWS_IN_NOTEBOOK)
                parts.append(f"<p><b>{title}</b></p>")
                parts.append(rows.to_html(index=False, float_format="{:.4g}".format))
        # The classes keep a notebook from reading two dollar signs in a name as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
