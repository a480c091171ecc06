"""The paper's study on any data, with its baselines and the controls that it lacks.

`evaluate` and `LinkClassifier` need scikit-learn, which the "evaluation" extra installs. The rest
works without it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nexica.evaluation.classifier import LinkClassifier
    from nexica.evaluation.methods import pair_features
    from nexica.evaluation.pairs import pair_quality
    from nexica.evaluation.result import Evaluation
    from nexica.evaluation.run import evaluate
    from nexica.evaluation.settings import Settings
    from nexica.evaluation.truth import ground_truth, labelled_set

_HOMES = {
    "Evaluation": "result",
    "LinkClassifier": "classifier",
    "Settings": "settings",
    "evaluate": "run",
    "ground_truth": "truth",
    "labelled_set": "truth",
    "pair_features": "methods",
    "pair_quality": "pairs",
}

__all__ = [
    "Evaluation",
    "LinkClassifier",
    "Settings",
    "evaluate",
    "ground_truth",
    "labelled_set",
    "pair_features",
    "pair_quality",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name in ("LinkClassifier", "evaluate"):
        from nexica._optional import import_optional

        import_optional("sklearn", extra="evaluation", purpose=f"nexica.evaluation.{name}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
