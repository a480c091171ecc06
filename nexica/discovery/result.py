"""The result of `discover`."""

import os
from collections.abc import Hashable, Iterable
from html import escape
from typing import cast

from nexica.discovery.findings import Findings
from nexica.discovery.queues.account import positions_of, road_of
from nexica.discovery.queues.replay import joint_saving
from nexica.discovery.saving import save
from nexica.discovery.summary import summarize

_ROWS_IN_NOTEBOOK = 5
_PRIORITIES_IN_NOTEBOOK = ("rank", "station", "name", "delay", "saving", "one_off", "pattern")


class Discovery(Findings):
    """Where to spend, and the evidence: what `discover` found, with the readings behind it.

    Stations carry the labels that they were given, and times are local wall-clock time.

    Attributes
    ----------
    priorities : DataFrame
        One row per station that heads a queue, best first: by ``saving``, or with no flow by
        ``delay``. The manual's page on priorities explains its columns, and those of the next two.
    queues : DataFrame
        One row per queue, worst first: station (its head), start, duration_minutes, extent_km,
        delay, cause ("recurring", "incident", "closure" or "other") and incident (its row in
        `incidents`, or -1).
    peaks : DataFrame
        One row per place and time of day at which its queues recur: station, start, end, delay,
        n_days, and monday to sunday (the share of such days with a queue then).
    total_delay : float
        All the delay in the readings, in `delay_unit`.
    delay_unit : str
        "vehicle-hours" where lengths and either flow or AADT are known, else "station-minutes".
    roads : DataFrame
        The road graph, one row per pair of consecutive stations: upstream, downstream, km, and
        basis (what the edge rests on).
    suspects : DataFrame
        The detectors not to be believed: station, reason, detail, and trusted (by the user).
    closures : DataFrame
        When the road was closed: station, start, end. Empty without flow.
    scores : DataFrame of shape (n_stations, n_stations)
        Cause by effect; higher is stronger evidence for that direction. NaN on the diagonal and
        for pairs that were not tested.
    links : DataFrame
        One row per pair in which one station slows the other, strongest first:

        - cause, effect; lag and lag_minutes, the usual wait;
        - p_c, the paper's causal probability;
        - score, the evidence, and q_value, the least ``fdr`` at which the link is reported;
        - observed and expected: the effect's onsets after the cause's, and those due by chance;
        - first_lag, last_lag and depth: the lags and the ``alpha`` at which those were counted
          (calibrated method);
        - probability, probability_low and probability_high: the chance that a slowdown is passed
          on, and its interval;
        - direction_known: False where the data cannot tell cause from effect;
        - direct and strength: whether other links leave this one anything to explain, and how much;
        - too_far: no queue or vehicle could cover the distance in the lag;
        - given stations, distance_km, wave_kmh and with_traffic (the cause is upstream).

        The paper's method has no test, so there q_value and the interval are NaN.
    lags : DataFrame
        One row per link and lag: cause, effect, lag, observed, expected.
    slowdowns : DataFrame
        One row per unexpected slowdown at a station: station, start, duration_minutes, delay,
        cascade (its row in `cascades`, or -1 if it stands alone) and parent (the row of the
        slowdown that caused it, or -1).
    cascades : DataFrame
        One row per slowdown that spread, worst first: start, root, reach (the other stations that
        it slowed), duration_minutes, delay (at those others), closure (it began at one). Given
        incidents, also incident. A root at the head of a daily queue that grew longer than usual
        has no row in `slowdowns`.
    sources : DataFrame
        The stations that start delay elsewhere, worst first: rank, station, delay, share,
        n_cascades, reach, own_delay, rank_low, rank_high. Given stations, also name, road,
        direction, postmile and at_edge (its queues may have begun beyond the last station).
    recurring : DataFrame
        Daily bottlenecks by the rule of Caltrans PeMS, worst first: station, name, road, direction,
        postmile, days_active, share_of_days, typical_start ("HH:MM"), duration_minutes (a typical
        active day), extent_km, delay. Empty without distances between the stations.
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

    def saving(self, stations: Hashable | Iterable[Hashable]) -> float:
        """Return the vehicle-hours that mending some places together would have saved.

        This is not the sum of their own savings. It is more where one place's traffic would only
        queue at the other, and less where both hold up the same vehicles. Every day is
        replayed, so past the 200 largest places it can differ from `priorities`, which
        samples their days.

        Parameters
        ----------
        stations : label or iterable of labels
            The places, as in ``priorities["station"]``.

        Returns
        -------
        float
            Over the whole record. NaN if the readings have no lengths, or no count of all
            vehicles.

        Raises
        ------
        InputError
            If a station is not among those that were analysed.

        Examples
        --------
        >>> import nexica
        >>> found = nexica.discover(nexica.simulate(n_weeks=3).readings)
        >>> best = found.priorities.head(3)
        >>> bool(found.saving(best["station"]) > best["saving"].max())
        True
        """
        is_one = isinstance(stations, str | bytes) or not isinstance(stations, Iterable)
        is_one |= isinstance(stations, tuple) and stations in self.readings.labels.to_flat_index()
        named = [stations] if is_one else stations
        places = positions_of(cast("Iterable[Hashable]", named), self.readings).tolist()
        road = road_of(self.readings, self._survey, self.delay_unit, self.settings)
        return joint_saving(road, places)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables as CSV files, and all that `nexica.load` needs: all files, or none."""
        save(self, folder)

    def _headline(self) -> str:
        return (
            f"{len(self.scores):,} stations, {len(self.priorities):,} places that queue, "
            f"{len(self.links):,} links "
            f"({self.links['direct'].sum():,} direct), {len(self.cascades):,} cascades, "
            f"{len(self.sources):,} sources; {self.settings['method']} method"
        )

    def __repr__(self) -> str:
        return f"<Discovery: {self._headline()}>"

    def _repr_html_(self) -> str:
        parts = [f"<p><b>Discovery</b>: {escape(self._headline())}</p>"]
        parts += [f"<p>{escape(sentence)}</p>" for sentence in self.summary()]
        for title, table in (
            ("Where to spend", self.priorities.filter(_PRIORITIES_IN_NOTEBOOK)),
            ("Top sources", self.sources),
            ("Strongest links", self.links),
        ):
            if len(table):
                rows = table.head(_ROWS_IN_NOTEBOOK)
                parts.append(f"<p><b>{title}</b></p>")
                parts.append(rows.to_html(index=False, float_format="{:.4g}".format))
        # The classes keep a notebook from reading two dollar signs in a name as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
