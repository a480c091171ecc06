"""MkDocs hooks: fill the API reference from `__all__`, and add the pages kept outside docs/."""

import inspect
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import nexica

ROOT = Path(__file__).resolve().parents[1]
ROOT_PAGES = ("CHANGELOG.md", "CONTRIBUTING.md")


def on_config(config: MkDocsConfig) -> None:
    """Leave out of the navigation each page that does not exist."""
    pages = {*ROOT_PAGES, *(page.name for page in Path(config.docs_dir).glob("*.md"))}
    for entry in config.nav:
        for section in entry.values():
            if isinstance(section, list):
                section[:] = [page for page in section if page in pages]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the pages that belong at the top of a repository."""
    for name in ROOT_PAGES:
        text = (ROOT / name).read_text(encoding="utf-8").replace("](docs/", "](")
        files.append(File.generated(config, name, content=text))


def on_page_markdown(markdown: str, **_: object) -> str:
    """Replace ``<!-- names from io traffic -->`` by the public names that those parts define."""
    return re.sub(r"<!-- names from (.+) -->", lambda mark: _entries(mark[1].split()), markdown)


def _entries(parts: list[str]) -> str:
    names = [name for name in nexica.__all__ if _part_of(name) in parts]
    names.sort(key=lambda name: not inspect.isfunction(getattr(nexica, name)))
    return "\n\n".join(f"::: nexica.{name}" for name in names)


def _part_of(name: str) -> str | None:
    """Return "io" for a name that is defined under nexica.io, and None for a module or a value."""
    module = getattr(getattr(nexica, name), "__module__", None)
    return module and module.split(".")[1]
