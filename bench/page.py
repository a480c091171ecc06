"""Write measurements into the marked parts of the manual, and into docs/benchmarks.csv."""

import csv
import os
import platform
import re
from collections import defaultdict
from importlib.metadata import version
from pathlib import Path

from cpuinfo import get_cpu_info

from nexica.core.config import AVAILABLE_TIERS

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
ALL_RESULTS = PAGE.with_name("benchmarks.csv")

_UNITS = (("s", 1), ("ms", 1e-3), ("µs", 1e-6))
_PACKAGES = ("numpy", "scipy", "pandas", "pyarrow", "polars")


def write_part(name, lines, file=PAGE):
    """Replace what stands between ``<!-- name -->`` and ``<!-- /name -->``."""
    text = "\n".join([f"<!-- {name} -->", *lines, f"<!-- /{name} -->"])
    marked = re.compile(f"<!-- {name} -->.*<!-- /{name} -->", re.DOTALL)
    page, n_found = marked.subn(lambda _: text, file.read_text(encoding="utf-8"))
    if n_found != 1:
        raise SystemExit(f"{file} has lost its marks for {name}. Restore them.")
    file.write_text(page, encoding="utf-8")


def table(header, rows, n_words=1):
    """Return a Markdown table, of which the first `n_words` columns are not numbers."""
    rule = ["---"] * n_words + ["--:"] * (len(header) - n_words)
    return ["| " + " | ".join(row) + " |" for row in (header, rule, *rows)]


def duration(seconds):
    """Return a time to three figures."""
    unit, size = next(unit for unit in _UNITS if seconds >= unit[1] or unit is _UNITS[-1])
    return f"{rounded(seconds / size, 3)} {unit}"


def rounded(number, n_figures):
    return f"{float(f'{number:.{n_figures}g}'):,.10g}"


def describe_machine():
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    packages = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    return (
        f"{get_cpu_info()['brand_raw']}, {os.cpu_count()} cores, {AVAILABLE_TIERS[-1]} tier, "
        f"{memory:.0f} GiB, {platform.system()}. Python {platform.python_version()}, {packages}."
    )


def write_run(run):
    """Write a saved pytest-benchmark run as CSV. A ratio is to the first route of its job."""
    jobs = defaultdict(list)
    for result in run["benchmarks"]:
        seconds = result["stats"]["median"] / result["extra_info"].get("n_jobs_done", 1)
        jobs[result["group"]].append((result["extra_info"]["contender"], seconds))
    with ALL_RESULTS.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["job", "route", "seconds", "ratio"])
        for job, times in jobs.items():
            times.sort(key=lambda entry: entry[0] != "nexica")
            for route, seconds in times:
                writer.writerow([job, route, f"{seconds:.3g}", f"{seconds / times[0][1]:.3g}"])
