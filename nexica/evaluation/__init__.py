"""The paper's study on any data, with its baselines and the controls that it lacks.

`evaluate` and `LinkClassifier` need scikit-learn, which the "evaluation" extra installs. The rest
works without it.
"""

from typing import TYPE_CHECKING, Any

from nexica._utils.lazy import load_name
from nexica._utils.optional import import_optional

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
    if name in ("LinkClassifier", "evaluate"):
        import_optional("sklearn", extra="evaluation", purpose=f"nexica.evaluation.{name}")
    return load_name(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return list(__all__)
