"""Run the benchmarks: python -m bench {headline,run,compare,scale} [arguments for pytest]

headline  times the main jobs beside their rivals, and rewrites that table of docs/performance.md
run       saves a run of the rest under .benchmarks/ and, if it is whole, writes docs/benchmarks.csv
compare   runs those again, and fails where that is much slower than the last saved run
scale     measures time and memory up to a state for a year, and a cluster, for the same page
"""

import json
import subprocess
import sys
from pathlib import Path

from bench import cluster, headline, page, scale

ROOT = Path(__file__).parents[1]
_SLOWER_AT_MOST = "30%"


def run_pytest(*arguments):
    command = [sys.executable, "-m", "pytest", "bench", "--benchmark-columns=min,median,rounds"]
    if status := subprocess.call([*command, *arguments], cwd=ROOT):
        sys.exit(status)


def last_saved_run():
    runs = (ROOT / ".benchmarks").glob("*/*.json")
    return max(runs, key=lambda path: path.stat().st_mtime, default=None)


match sys.argv[1:]:
    case ["headline"]:
        headline.main()
    case ["run", *extra]:
        run_pytest("--benchmark-autosave", *extra)
        if not extra:
            page.write_run(json.loads(last_saved_run().read_text(encoding="utf-8")))
    case ["compare", *extra]:
        saved = last_saved_run() or sys.exit("There is no saved run. Run `make bench` first.")
        limit = f"--benchmark-compare-fail=min:{_SLOWER_AT_MOST}"
        run_pytest(f"--benchmark-compare={saved}", limit, *extra)
    case ["scale"]:
        scale.main()
        cluster.main()
    case _:
        sys.exit(__doc__)
