"""Write measurements into the marked parts of docs/performance.md."""

import os
import platform
import re
from collections import defaultdict
from importlib.metadata import version
from pathlib import Path

from cpuinfo import get_cpu_info

from nexica.core.config import AVAILABLE_TIERS

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"

_UNITS = (("s", 1), ("ms", 1e-3), ("µs", 1e-6))
_PACKAGES = ("numpy", "scipy", "pandas", "pyarrow", "polars", "bottleneck", "phylib", "statsmodels")


def write_part(name, lines):
    """Replace what stands between ``<!-- name -->`` and ``<!-- /name -->``."""
    text = "\n".join([f"<!-- {name} -->", *lines, f"<!-- /{name} -->"])
    marked = re.compile(f"<!-- {name} -->.*<!-- /{name} -->", re.DOTALL)
    page, n_found = marked.subn(lambda _: text, PAGE.read_text(encoding="utf-8"))
    if n_found != 1:
        raise SystemExit(f"{PAGE} has lost its marks for {name}. Restore them.")
    PAGE.write_text(page, encoding="utf-8")


def table(header, rows, n_words=1):
    """Return a Markdown table, of which the first `n_words` columns are not numbers."""
    rule = ["---"] * n_words + ["--:"] * (len(header) - n_words)
    return ["| " + " | ".join(row) + " |" for row in (header, rule, *rows)]


def duration(seconds):
    """Return a time to three figures."""
    unit, size = next(unit for unit in _UNITS if seconds >= unit[1] or unit is _UNITS[-1])
    return f"{three_figures(seconds / size)} {unit}"


def three_figures(number):
    return f"{float(f'{number:.3g}'):,.10g}"


def describe_machine():
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    packages = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    return (
        f"{get_cpu_info()['brand_raw']}, {os.cpu_count()} cores, {AVAILABLE_TIERS[-1]} tier, "
        f"{memory:.0f} GiB, {platform.system()}. Python {platform.python_version()}, {packages}."
    )


def write_run(run):
    """Write a saved pytest-benchmark run as a table of ratios for each file of benchmarks."""
    files = defaultdict(lambda: defaultdict(list))
    for result in run["benchmarks"]:
        name = Path(result["fullname"].partition("::")[0]).stem.removeprefix("test_")
        contender = result["extra_info"]["contender"]
        seconds = result["stats"]["median"] / result["extra_info"].get("n_jobs_done", 1)
        files[name][result["group"]].append((contender, seconds))
    write_part("machine", [describe_machine()])
    write_part("path", _ratios(files.pop("path")))
    write_part("kernels", _ratios(files.pop("kernels")))
    write_part("stages", _ratios({job: jobs[job] for jobs in files.values() for job in jobs}))


def _ratios(jobs):
    rows = []
    for job, times in jobs.items():
        times.sort(key=lambda entry: entry[0] != "nexica")
        for place, (contender, seconds) in enumerate(times):
            ratio = three_figures(seconds / times[0][1])
            rows.append(["" if place else job, contender, duration(seconds), ratio])
    return table(["Job", "Route", "Time", "Ratio"], rows, n_words=2)
