"""Print the packages that an extra of pyproject.toml adds, one a line: requirements.py EXTRA."""

import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]


def packages_of(extra: str) -> Iterator[str]:
    """Yield the requirements of `extra`, and of the extras that it includes."""
    for requirement in PROJECT["optional-dependencies"][extra]:
        if included := re.fullmatch(r"nexica\[(.+)\]", requirement):
            for name in included[1].split(","):
                yield from packages_of(name)
        else:
            yield requirement


if __name__ == "__main__":
    print(*packages_of(sys.argv[1]), sep="\n")
