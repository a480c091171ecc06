"""Judge predicted savings against those of a simulator that drove the mended roads."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import nexica


@dataclass
class Record:
    speeds: pd.DataFrame
    flow: pd.DataFrame
    stations: pd.DataFrame
    truth: pd.Series  # vehicle-hours saved, by place

    @classmethod
    def from_folder(cls, folder):
        """Read a simulated data set. A run of the same roads may share the stations above it."""
        stations = next(at for at in (folder, folder.parent) if (at / "stations.csv").exists())
        return cls(
            pd.read_parquet(folder / "speeds.parquet"),
            pd.read_parquet(folder / "flow.parquet"),
            nexica.read_stations(stations / "stations.csv"),
            pd.read_csv(folder / "truth.csv", index_col=0)["saved_vehicle_hours"],
        )

    def with_faults(self, seed=0):
        """Speeds off by 6% and 1.5 mph, counts by 4% a station and 4% a slot, and 9% missing."""
        rng, shape = np.random.default_rng(seed), self.speeds.shape
        speeds = self.speeds * rng.normal(1, 0.06, shape) + rng.normal(0, 1.5, shape)
        flow = self.flow * rng.normal(1, 0.04, shape[1]) * rng.normal(1, 0.04, shape)
        day = self.speeds.index.normalize().factorize()[0]
        is_lost = (rng.random(shape) < 0.05) | (rng.random((day[-1] + 1, shape[1])) < 0.04)[day]
        return replace(self, speeds=speeds.clip(1).mask(is_lost), flow=flow.round().mask(is_lost))

    def by_quarter_hours(self):
        flow = self.flow.resample("15min").sum(min_count=1)
        hours_a_mile = (self.flow / self.speeds).resample("15min").sum(min_count=1)
        return replace(self, speeds=flow / hours_a_mile, flow=flow)


def judge(record):
    """Return the error of the savings and of delay taken as the saving, and what else is right.

    An error is the sum of absolute errors over the sum of true savings. A place may be listed one
    station off.
    """
    found = nexica.discover(record.speeds, record.stations, flow=record.flow, min_completeness=0)
    table, truth, roads = found.priorities, record.truth, found.roads
    rows = {}
    for place in truth.index:
        beside = roads[(roads["upstream"] == place) | (roads["downstream"] == place)]
        near = {*beside["upstream"], *beside["downstream"]} - set(truth.index) | {place}
        rows[place] = next(iter(table.index[table["station"].isin(near)]), -1)
    listed = table.reindex(rows.values()).set_axis(truth.index)
    figures = listed[["saving", "delay", "saving_low", "saving_high"]].fillna(0)
    return {
        "error": (figures["saving"] - truth).abs().sum() / truth.abs().sum(),
        "error_of_delay": (figures["delay"] - truth).abs().sum() / truth.abs().sum(),
        "top_five": truth[listed["rank"] <= 5].sum() / truth.nlargest(5).sum(),
        "n_places": len(truth),
        "n_held": int(truth.between(figures["saving_low"], figures["saving_high"]).sum()),
        "n_under": int((truth > figures["saving_high"]).sum()),
    }
