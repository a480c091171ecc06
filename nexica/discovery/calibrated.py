"""Links that beat the background hazard, at a chosen false discovery rate."""

import numpy as np
import pandas as pd
from scipy import sparse, stats

from nexica.discovery.hazard import OnsetModel
from nexica.discovery.problem import Evidence, Problem


def find_links(problem: Problem, model: OnsetModel) -> Evidence:
    """Test every ordered pair of stations for more onsets than the background explains."""
    n, max_lag = problem.n_stations, problem.max_lag
    onsets = sparse.csr_array(model.onsets.to_dense().T.astype(np.float32))
    rates = model.rates(0, n).T.copy()
    lags = range(1, max_lag + 1)
    observed = np.stack([(onsets[:, :-lag] @ onsets[:, lag:].T).toarray() for lag in lags], -1)
    expected = np.stack([onsets[:, :-lag] @ rates[lag:] for lag in lags], -1)
    seen, due = observed.cumsum(-1), expected.cumsum(-1)
    scores = ((seen - due) / np.sqrt(due + 1)).max(-1).astype(np.float32)
    windows = sorted({min(k, max_lag) - 1 for k in (2, 4, 8)})
    p = stats.poisson.sf(seen[..., windows] - 1, due[..., windows] + 0.01).min(-1) * len(windows)
    tested = ~np.eye(n, dtype=bool)
    q = np.ones((n, n))
    q[tested] = stats.false_discovery_control(np.minimum(p[tested], 1))
    significant = (q <= problem.fdr) & tested
    scores[~tested] = np.nan
    cause, effect = np.nonzero(significant & ~(significant.T & (scores.T > scores)))
    order = np.argsort(-scores[cause, effect], kind="stable")
    pair = cause, effect = cause[order], effect[order]
    n_onsets = np.maximum(np.diff(model.onsets.offsets)[cause], 1)
    total, chance = seen[pair][:, -1], due[pair][:, -1]
    probability, margin = (total - chance) / n_onsets, 1.96 * np.sqrt(total) / n_onsets
    links = pd.DataFrame(
        {
            "cause": cause,
            "effect": effect,
            "lag": (observed[pair] - expected[pair]).argmax(-1) + 1,
            "p_c": observed[pair].max(-1) / n_onsets,
            "score": scores[pair],
            "q_value": q[pair],
            "observed": total.astype(np.int64),
            "expected": chance,
            "probability": probability.clip(0, 1),
            "probability_low": (probability - margin).clip(0, 1),
            "probability_high": (probability + margin).clip(0, 1),
            "direction_known": scores[pair] - scores.T[pair] > 2,
        }
    )
    return Evidence(scores, links, observed[pair].astype(np.int32), expected[pair])
