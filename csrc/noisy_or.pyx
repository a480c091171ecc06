"""Fit one station's onsets to several causes at once, as a noisy-OR, by EM."""

from libc.math cimport fabs, log, log1p
from libc.stdint cimport int32_t, int64_t

# Keeps the background probability of a slot under 1, whatever its scale.
cdef double MAX_BACKGROUND = 0.99


def tally(const int64_t[::1] offsets, const int32_t[::1] start, const int32_t[::1] stop,
          const float[::1] crossing, const int64_t[::1] causes, const float[::1] slack,
          Py_ssize_t grace, const float[::1] rates, const int32_t[::1] onset_at,
          const float[::1] onset_crossing, double[:, ::1] trials, int64_t[::1] hit_offsets,
          int32_t[:, ::1] hits):
    """Count the slots at risk in each state of each cause, and list those where the effect began.

    `onset_at` numbers the effect's onsets by slot, -1 elsewhere. `trials` is [cause, state] and
    starts at zero. A row of `hits` is (onset, state); `hit_offsets` groups the rows by cause.
    """
    cdef Py_ssize_t n_times = rates.shape[0], still_slow = trials.shape[1] - 1
    cdef Py_ssize_t cause, run, lag, slot, covered, n_hits = 0
    cdef int32_t onset
    with nogil:
        hit_offsets[0] = 0
        for cause in range(causes.shape[0]):
            covered = 0
            for run in range(offsets[causes[cause]], offsets[causes[cause] + 1]):
                for lag in range(min(still_slow, n_times - start[run])):
                    slot = start[run] + lag
                    trials[cause, lag] += rates[slot] > 0
                    onset = onset_at[slot]
                    if onset >= 0 and (
                        lag > 0 or crossing[run] - onset_crossing[onset] < slack[cause]
                    ):
                        hits[n_hits, 0], hits[n_hits, 1] = onset, <int32_t>lag
                        n_hits += 1
                for slot in range(max(start[run] + 1, covered), min(stop[run] + grace, n_times)):
                    trials[cause, still_slow] += rates[slot] > 0
                    if onset_at[slot] >= 0:
                        hits[n_hits, 0], hits[n_hits, 1] = onset_at[slot], <int32_t>still_slow
                        n_hits += 1
                covered = stop[run] + grace
            hit_offsets[cause + 1] = n_hits


def fit(const int64_t[::1] causes, const double[:, ::1] trials, const int64_t[::1] hit_offsets,
        const int32_t[:, ::1] hits, const double[::1] background, double total_background,
        double tolerance, int max_steps, double[:, ::1] scratch, double[:, ::1] triggers):
    """Fill `triggers`, [place in `causes`, state]; return the log posterior and background scale.

    `background` is the rate at each of the effect's onsets and `total_background` its sum over all
    slots. Each trigger has a prior of one failed trial. `scratch` is (2, max(n_onsets, n_states)).
    """
    cdef Py_ssize_t n_onsets = background.shape[0], n_states = triggers.shape[1]
    cdef Py_ssize_t k, cause, hit, state, onset
    cdef double* weight = &scratch[0, 0]
    cdef double* credit = &scratch[1, 0]
    cdef double scale = 0.5, moved = tolerance, n_trials, spontaneous, posterior
    cdef int step

    with nogil:
        for k in range(causes.shape[0]):
            cause = causes[k]
            for state in range(n_states):
                triggers[k, state] = 0
            for hit in range(hit_offsets[cause], hit_offsets[cause + 1]):
                triggers[k, hits[hit, 1]] += 0.5 / (trials[cause, hits[hit, 1]] + 1)

        for step in range(max_steps + 1):
            # First the chance that nothing fires at each onset, then 1 / the chance that any does.
            for onset in range(n_onsets):
                weight[onset] = 1 - min(scale * background[onset], MAX_BACKGROUND)
            for k in range(causes.shape[0]):
                for hit in range(hit_offsets[causes[k]], hit_offsets[causes[k] + 1]):
                    weight[hits[hit, 0]] *= 1 - triggers[k, hits[hit, 1]]
            for onset in range(n_onsets):
                weight[onset] = 1 / max(1 - weight[onset], 1e-300)
            if moved < tolerance or step == max_steps:
                break

            spontaneous = 0
            for onset in range(n_onsets):
                spontaneous += min(scale * background[onset], MAX_BACKGROUND) * weight[onset]
            moved = fabs(spontaneous - scale * total_background)
            scale = spontaneous / total_background
            for k in range(causes.shape[0]):
                cause = causes[k]
                for state in range(n_states):
                    credit[state] = 0
                for hit in range(hit_offsets[cause], hit_offsets[cause + 1]):
                    credit[hits[hit, 1]] += weight[hits[hit, 0]]
                for state in range(n_states):
                    credit[state] *= triggers[k, state]
                    n_trials = trials[cause, state] + 1
                    moved = max(moved, fabs(credit[state] - triggers[k, state] * n_trials))
                    triggers[k, state] = credit[state] / n_trials

        posterior = -scale * total_background
        for onset in range(n_onsets):
            posterior += scale * background[onset] - log(weight[onset])
        for k in range(causes.shape[0]):
            cause = causes[k]
            for state in range(n_states):
                credit[state] = trials[cause, state] + 1
            for hit in range(hit_offsets[cause], hit_offsets[cause + 1]):
                credit[hits[hit, 1]] -= 1
            for state in range(n_states):
                posterior += credit[state] * log1p(-triggers[k, state])
    return posterior, scale
