"""Which causes an effect's onsets need, when all of its causes are fitted together.

The model is a noisy-OR: in a slot at risk, the effect starts if the background fires or any cause
does, and each fires on its own. A cause has a probability of firing, its trigger, for each of its
states: a run began there 0, 1, ... `max_lag` slots ago, and last, the run is still going. Causes
are added one at a time while they raise the likelihood enough, and dropped if others replace them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import noisy_or
from nexica._utils.types import Doubles, Flags, Floats
from nexica.core.bits import Bits, count_slots
from nexica.core.config import current_tier
from nexica.core.events import Events

TOLERANCE = 0.02  # EM stops when no parameter's share of the onsets moves by this many
MAX_STEPS = 200
# A cause must raise the log-likelihood by this much, as each of its triggers gains some by chance.
_MIN_GAIN, _MIN_GAIN_PER_TRIGGER = 4.0, 0.4
# It must also keep this share of the gain that it has alone, since in a long record any flaw in
# the model is significant.
_MIN_SHARE = 0.05
# A significant link that gains too little even alone stands if it keeps this share.
_UNRIVALLED_SHARE = 0.8
# Later lags share triggers in ever wider groups, or chance would explain every onset.
_LAST_SINGLE_LAG, _GROUP_GROWTH = 8, 1.25

NEVER = -2.0  # the slack of a cause that never counts in the effect's own slot


class Runs(NamedTuple):
    """The runs of all possible causes, end to end. A plain event is a run of one slot.

    Attributes
    ----------
    offsets : ndarray of shape (n_series + 1,)
    start, stop : ndarray of shape (n_runs,)
        The first slot, and the slot after the last.
    crossing : ndarray of shape (n_runs,)
        How far into its step each run began, which orders those that start in one slot.
    """

    offsets: NDArray[np.int64]
    start: NDArray[np.int32]
    stop: NDArray[np.int32]
    crossing: Floats


class Effects(NamedTuple):
    """A block of effects.

    Attributes
    ----------
    onsets : Events
        Only those in slots at risk.
    crossing, background : ndarray of shape (n_onsets,)
        How far into its step each onset came, and its background probability, up to a scale.
    total_background : ndarray of shape (n_effects,)
        The sum of that probability over all slots.
    at_risk : bit sets of shape (n_effects, n_words), or None for every slot
    """

    onsets: Events
    crossing: Floats
    background: Doubles
    total_background: Doubles
    at_risk: Bits | None


class Candidates(NamedTuple):
    """The possible causes of each effect, end to end. A selection chooses among some of them.

    Attributes
    ----------
    offsets : ndarray of shape (n_effects + 1,)
    cause : ndarray of shape (n_candidates,)
    slack : ndarray of shape (n_candidates,)
        A cause that starts in the effect's own slot counts if its crossing is later than the
        effect's by less than this: 0 for only when it is earlier, 2 for always, -2 for never.
    is_tested : ndarray of shape (n_candidates,)
        Whether it has already passed a test of significance.
    is_allowed : ndarray of shape (n_selections, n_candidates)
    is_probed : ndarray of shape (n_selections, n_candidates)
        Whether to fit it beside the chosen causes even if it is not one of them.
    shared : ndarray of shape (n_candidates, max_lag + 1), or None
        How much higher the background is at each lag after the cause starts, though it is no cause.
    """

    offsets: NDArray[np.int64]
    cause: NDArray[np.int64]
    slack: Floats
    is_tested: Flags
    is_allowed: Flags
    is_probed: Flags
    shared: Doubles | None = None


class Choices(NamedTuple):
    """The outcome of each selection.

    Attributes
    ----------
    is_chosen : ndarray of shape (n_selections, n_candidates)
    triggers : ndarray of shape (n_selections, n_candidates, max_lag + 2)
        From the fit of the chosen causes together; 0 for the others.
    n_set_off : ndarray of shape (n_selections, n_candidates)
        The onsets that a chosen or probed cause accounts for; 0 for the others.
    background : ndarray of shape (n_selections, n_effects)
        The mean background probability at an onset.
    lone_triggers : ndarray of shape (n_candidates, max_lag + 2)
        From the fit of each cause alone.
    stands_alone : ndarray of shape (n_candidates,)
        Whether that fit gains enough for a cause that has passed no test.
    n_chances : ndarray of shape (n_candidates,)
        The cause's runs after which the effect was at risk, and at least 1.
    """

    is_chosen: Flags
    triggers: Floats
    n_set_off: Doubles
    background: Doubles
    lone_triggers: Floats
    stands_alone: Flags
    n_chances: Doubles


class _Settings(NamedTuple):
    n_quiet: NDArray[np.int64]
    group: NDArray[np.int64]
    grace: int
    min_gain: float
    min_share: float
    unrivalled_share: float
    tolerance: float
    max_steps: int
    tier: int


class _Scratch(NamedTuple):
    """Room for the largest effect of a block. All but `hits` and `kept_triggers` are zeros."""

    by_onset: Doubles
    by_cell: Doubles
    kept_triggers: Doubles
    gains: Doubles
    places: NDArray[np.int64]
    hits: NDArray[np.int32]
    touched: NDArray[np.int32]


def choose_causes(
    runs: Runs, effects: Effects, candidates: Candidates, *, max_lag: int, grace: int = 0
) -> Choices:
    """Make each selection for each effect, in one call of the kernel on the calling thread.

    The candidates' causes are series of `runs`. A run counts as still going for `grace` slots after
    it ends.
    """
    group = group_states(max_lag)
    min_gain = _MIN_GAIN + _MIN_GAIN_PER_TRIGGER * (int(group[-1]) + 1)
    onsets, at_risk = effects.onsets, effects.at_risk
    n_quiet = (onsets.n_times if at_risk is None else count_slots(at_risk, 1)) - np.diff(
        onsets.offsets
    )
    settings = _Settings(
        n_quiet,
        group,
        grace,
        min_gain,
        _MIN_SHARE,
        _UNRIVALLED_SHARE,
        TOLERANCE,
        MAX_STEPS,
        current_tier(),
    )
    n_selections, n_candidates = shape = candidates.is_allowed.shape
    choices = Choices(
        is_chosen=np.zeros(shape, np.bool_),
        triggers=np.zeros((*shape, len(group)), np.float32),
        n_set_off=np.zeros(shape),
        background=np.zeros((n_selections, len(effects.onsets))),
        lone_triggers=np.zeros((n_candidates, len(group)), np.float32),
        stands_alone=np.zeros(n_candidates, np.bool_),
        n_chances=np.ones(n_candidates),
    )
    if n_candidates:
        scratch = _allocate(runs, effects, candidates, len(group))
        noisy_or.choose(runs, effects, candidates, settings, scratch, choices)
    return choices


def _allocate(runs: Runs, effects: Effects, candidates: Candidates, n_states: int) -> _Scratch:
    n_onsets, n_causes = np.diff(effects.onsets.offsets), np.diff(candidates.offsets)
    effect = np.repeat(np.arange(len(n_causes)), n_causes)
    n_runs = runs.offsets[candidates.cause + 1] - runs.offsets[candidates.cause]
    n_hits = np.minimum(n_runs, n_onsets[effect]) * (n_states - 1) + n_onsets[effect]
    most_onsets, most_causes = n_onsets.max() + 1, n_causes.max() + 1
    return _Scratch(
        by_onset=np.zeros((3, most_onsets)),
        by_cell=np.zeros((3, most_causes * n_states)),
        kept_triggers=np.empty((noisy_or.N_KEPT_ROWS, n_states)),
        gains=np.zeros((3, most_causes)),
        places=np.zeros((3, most_causes * n_states), np.int64),
        hits=np.empty((4, int(np.bincount(effect, n_hits).max()) + 1), np.int32),
        touched=np.zeros((2, most_onsets), np.int32),
    )


def group_states(max_lag: int) -> NDArray[np.int64]:
    """Return the group of each state. Being still going is a group of its own."""
    starts = [0]
    while starts[-1] <= max_lag:
        lag = starts[-1]
        following = lag + 1 if lag <= _LAST_SINGLE_LAG else round(lag * _GROUP_GROWTH)
        starts.append(min(following, max_lag + 1))
    return np.searchsorted(starts, np.arange(max_lag + 2), "right").astype(np.int64) - 1
