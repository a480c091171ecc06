"""Fill a template that extends ``base.html``, which gives a page the report's look."""

from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from nexica._utils.words import counted, percent
from nexica._version import __version__
from nexica.report.colors import COLORS
from nexica.report.formats import number


def render(template: str, context: Mapping[str, Any], *, package: str = __package__) -> bytes:
    """Return a page in UTF-8. `template` lies in the ``templates`` folder of `package`.

    Every value is escaped. A template has the filters `counted`, `number` and `percent`, and the
    functions `styles` and `scripts`, which paste in files of those folders by name.
    """
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (package, __package__)]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(counted=counted, number=number, percent=percent)
    environment.globals.update(
        colors=COLORS,
        version=__version__,
        styles=lambda *names: _joined("styles", names, "css"),
        scripts=lambda *names: _joined("scripts", names, "js"),
    )
    return environment.get_template(template).render(context).encode(errors="replace")


def _joined(folder: str, names: tuple[str, ...], suffix: str) -> Markup:
    paths = (files(__package__) / folder / f"{name}.{suffix}" for name in names)
    return Markup("\n".join(path.read_text("utf-8") for path in paths))
