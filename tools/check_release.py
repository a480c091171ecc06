"""Check what a user would install from the last commit, outside the checkout. For Linux.

Checks:
  wheel    the sdist builds a wheel that auditwheel accepts, and `nexica demo` runs from it
  git      `nexica demo` runs after `pip install git+file://...`
  tests    a wheel passes the tests on each interpreter, with the test extra alone
  oldest   it passes them with the oldest version of each dependency that pyproject.toml allows
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path

from requirements import PROJECT, packages_of

ROOT = Path(__file__).resolve().parents[1]
CHECKS = ("wheel", "git", "tests", "oldest")


class Release:
    """The last commit, with what is built from it in the folder `work`."""

    def __init__(self, work: Path) -> None:
        self.work, self.clone = work, work / "clone"
        self._wheels: dict[str, Path] = {}
        run("git", "clone", "--quiet", ROOT, self.clone)

    def check_wheel(self, python: str) -> None:
        """Run the demo from a plain install of the wheel."""
        self._run_demo(self._install(python, self._wheel(python)))

    def check_git(self, python: str) -> None:
        """Run the demo from a plain install of the repository."""
        self._run_demo(self._install(python, f"git+{self.clone.as_uri()}"))

    def check_tests(self, python: str) -> None:
        """Run the tests as cibuildwheel does."""
        self._run_tests(self._install(python, f"{self._wheel(python)}[test]"))

    def check_oldest(self, python: str) -> None:
        """Run the tests with each dependency at its lower bound."""
        declared = [*PROJECT["dependencies"], *packages_of("all")]
        pins = [requirement.replace(">=", "==") for requirement in declared]
        self._run_tests(self._install(python, f"{self._wheel(python)}[test]", *pins))

    @cached_property
    def _tools(self) -> Path:
        return self._install(sys.executable, "build", "auditwheel", "patchelf")

    @cached_property
    def _sdist(self) -> Path:
        folder = self._new_folder()
        run(self._tools / "python", "-m", "build", "--sdist", "--outdir", folder, self.clone)
        return next(folder.iterdir())

    def _wheel(self, python: str) -> Path:
        if python not in self._wheels:
            built, repaired = self._new_folder(), self._new_folder()
            pip = self._install(python) / "pip"
            run(pip, "wheel", "--quiet", "--no-deps", "--no-cache-dir", "-w", built, self._sdist)
            run("auditwheel", "repair", "-w", repaired, *built.iterdir(), scripts=self._tools)
            self._wheels[python] = next(repaired.iterdir())
        return self._wheels[python]

    def _install(self, python: str, *packages: str | Path) -> Path:
        """Install packages in a new environment, and return its folder of scripts."""
        scripts = self._new_folder() / "bin"
        run(python, "-m", "venv", scripts.parent)
        if packages:
            run(scripts / "pip", "install", "--quiet", "--no-compile", *packages)
        return scripts

    def _run_demo(self, scripts: Path) -> None:
        folder = self._new_folder()
        run("nexica", "demo", "--out", "demo", scripts=scripts, cwd=folder)
        for name in ("report.html", "links.csv", "sources.csv"):
            run("test", "-s", folder / "demo" / name)

    def _run_tests(self, scripts: Path) -> None:
        settings = tomllib.loads((self.clone / "cibuildwheel.toml").read_text())
        settings = settings["tool"]["cibuildwheel"]
        folder = self._new_folder()
        for name in settings["test-sources"]:
            copy = shutil.copytree if (self.clone / name).is_dir() else shutil.copy
            copy(self.clone / name, folder / name)
        run(*settings["test-command"].split(), "--quiet", scripts=scripts, cwd=folder)

    def _new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.work))


def run(*command: str | Path, scripts: Path | None = None, cwd: Path | None = None) -> None:
    """Run a command, with `scripts` first on the path and no way to import the checkout."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if scripts:
        environment["PATH"] = f"{scripts}{os.pathsep}{environment['PATH']}"
    print("+", *command, flush=True)
    subprocess.run(command, check=True, cwd=cwd, env=environment)


def attempt(check: Callable[[], None]) -> tuple[bool, float]:
    """Return whether a check passes, and how many seconds it took."""
    started = time.monotonic()
    try:
        check()
    except subprocess.CalledProcessError:
        return False, time.monotonic() - started
    return True, time.monotonic() - started


def main() -> int:
    """Run the chosen checks, all of them even if one fails."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", nargs="+", choices=CHECKS, default=CHECKS)
    parser.add_argument(
        "--python",
        nargs="+",
        default=[sys.executable],
        help="interpreters, oldest first; all checks but `tests` use the first (default: this one)",
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="nexica-release-") as work:
        release = Release(Path(work))
        outcomes = {
            f"{name} on {python}": attempt(partial(getattr(release, f"check_{name}"), python))
            for name in args.only
            for python in (args.python if name == "tests" else args.python[:1])
        }
    for title, (passed, seconds) in outcomes.items():
        print(f"{'passed' if passed else 'FAILED'}  {seconds:4.0f} s  {title}")
    return 0 if all(passed for passed, _ in outcomes.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
