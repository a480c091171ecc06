"""Record the installed nexica as a release: python -m tests.released.record

This writes tests/released/VERSION, which tests/test_released.py holds all later code to.
"""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

import nexica
from tests.released import pickles, surface


def describe(city, folder):
    facts, required = surface.describe_flags()
    homes = {}
    for path in surface.public_names():
        more_facts, more_required = surface.describe_name(path)
        facts |= more_facts
        required |= more_required
        if module := getattr(surface.look_up(path), "__module__", None):
            homes[path] = f"{module}.{path.rpartition('.')[2]}"
    return {
        "names": surface.public_names(),
        "homes": homes,
        "facts": facts,
        "required": required,
        "commands": {name: surface.describe_command(name, folder) for name in surface.COMMANDS},
        "results": surface.describe_results(city, folder),
    }


def small_objects(city, folder):
    readings = nexica.read(folder / "speeds.parquet", stations=folder / "stations.csv")
    settings = replace(nexica.evaluation.Settings.quick(), n_trees=1)
    study = nexica.evaluation.evaluate(readings, settings=settings, experiments=["methods"])
    few = nexica.read(city.speeds.iloc[:, 9:12].round(), stations=city.stations)
    events = nexica.detect_events(few.speeds)
    return {
        "Events": events,
        "PairCounts": nexica.count_pairs(events),
        "Readings": nexica.read(few.speeds[:288], stations=city.stations),
        "Discovery": nexica.discover(few, incidents=city.incidents),
        "Simulation": replace(city, speeds=city.speeds[:12], flow=city.flow[:12]),
        "Evaluation": study,
    }


def as_lines(sections):
    """Return JSON with one line per subject, which is short and easy to search."""
    blocks = []
    for title, section in sections.items():
        if isinstance(section, dict):
            lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in section.items()]
            blocks.append(f'"{title}": {{\n' + ",\n".join(lines) + "\n}")
        else:
            blocks.append(f'"{title}": {json.dumps(section)}')
    return "{\n" + ",\n".join(blocks) + "\n}\n"


def main():
    target = Path(__file__).with_name(nexica.__version__)
    target.mkdir()  # fails if it exists: what was released cannot change
    city = nexica.simulate(n_weeks=4)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        surface.write_inputs(city, folder)
        (target / "surface.json").write_text(as_lines(describe(city, folder)), encoding="utf-8")
        for class_name, value in small_objects(city, folder).items():
            pickles.dump(value, target / f"{class_name}.pickle.gz")


if __name__ == "__main__":
    main()
