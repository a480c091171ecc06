"""Choose the causes that each effect's onsets need, by stepwise fits of a noisy-OR."""

from libc.math cimport INFINITY, fabs, log, log1p
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcmp, memcpy, memset

include "noisy_or.pxi"

N_KEPT_ROWS = N_KEPT_FITS * N_KEPT_CAUSES

ctypedef struct Rules:
    double min_gain, min_share, unrivalled_share

ctypedef struct Choice:
    double* alone  # each cause's gain in log posterior with no other cause
    double* needed
    double* bound  # its last known gain; -infinity once it is chosen or rejected
    int64_t* known_at  # how many were chosen when that gain was found
    int64_t* chosen
    Py_ssize_t n_chosen
    double empty  # the log posterior with no cause


cdef void add_causes(Effect* effect, Choice* choice, const uint8_t* allowed) noexcept nogil:
    """Add the best cause until none gains enough.

    A gain seldom grows as causes are added, so a stale one serves as a bound.
    """
    cdef Py_ssize_t cause, best
    cdef double posterior = choice.empty
    choice.n_chosen = 0
    for cause in range(effect.n_causes):
        choice.bound[cause] = choice.alone[cause] if allowed[cause] else -INFINITY
        choice.known_at[cause] = 0
    while True:
        best = -1
        for cause in range(effect.n_causes):
            if choice.bound[cause] > choice.needed[cause]:
                if best < 0 or choice.bound[cause] > choice.bound[best]:
                    best = cause
        if best < 0:
            return
        choice.chosen[choice.n_chosen] = best
        if choice.known_at[best] == choice.n_chosen:
            posterior += choice.bound[best]
            choice.bound[best] = -INFINITY
            choice.n_chosen += 1
        else:
            choice.bound[best] = fit(effect, choice.chosen, choice.n_chosen + 1) - posterior
            choice.known_at[best] = choice.n_chosen


cdef void drop_causes(Effect* effect, Choice* choice) noexcept nogil:
    """Drop the chosen causes that later ones have replaced, the least needed first."""
    cdef Py_ssize_t k, last, weakest
    cdef int64_t* chosen = choice.chosen
    cdef double posterior, margin, least
    while choice.n_chosen > 1:
        posterior = fit(effect, chosen, choice.n_chosen)
        last, weakest, least = choice.n_chosen - 1, -1, 1
        for k in range(choice.n_chosen):
            chosen[k], chosen[last] = chosen[last], chosen[k]
            margin = (posterior - fit(effect, chosen, last)) / choice.needed[chosen[last]]
            chosen[k], chosen[last] = chosen[last], chosen[k]
            if margin <= least:
                weakest, least = k, margin
        if weakest < 0:
            return
        chosen[weakest] = chosen[last]
        choice.n_chosen = last


cdef double count_set_off(const Effect* effect, Py_ssize_t cause) noexcept nogil:
    cdef Py_ssize_t cell
    cdef double total = 0
    for cell in range(cause * effect.n_groups, (cause + 1) * effect.n_groups):
        total += effect.triggers[cell] * effect.trials[cell]
    return total


cdef void copy_triggers(const Effect* effect, Py_ssize_t cause, float* out) noexcept nogil:
    cdef Py_ssize_t state
    for state in range(effect.n_states):
        out[state] = <float>effect.triggers[cause * effect.n_groups + effect.group[state]]


cdef void sum_up_background(Effect* effect) noexcept nogil:
    cdef Py_ssize_t onset
    cdef LogSum logs = LogSum(0, 1)
    effect.sum_background = effect.most_background = 0
    for onset in range(effect.n_onsets):
        effect.sum_background += effect.background[onset]
        effect.most_background = max(effect.most_background, effect.background[onset])
        add_log(&logs, effect.background[onset])
    effect.log_background = sum_of_logs(&logs)


def choose(runs, effects, candidates, settings, scratch, out):
    """Fill `out` for a block of effects. nexica.core.links.noisy_or describes the arguments."""
    cdef const int64_t[::1] run_offsets = runs.offsets
    cdef const int32_t[::1] start = runs.start, stop = runs.stop
    cdef const float[::1] crossing = runs.crossing

    cdef const int64_t[::1] onset_offsets = effects.onsets.offsets
    cdef const int32_t[::1] onset_slots = effects.onsets.indices
    cdef const float[::1] onset_crossing = effects.crossing
    cdef const double[::1] background = effects.background, totals = effects.total_background
    cdef const uint64_t[:, ::1] at_risk = effects.at_risk

    cdef const int64_t[::1] offsets = candidates.offsets, causes = candidates.cause
    cdef const float[::1] slack = candidates.slack
    cdef const uint8_t[::1] is_tested = candidates.is_tested.view("u1")
    cdef const uint8_t[:, ::1] allowed = candidates.is_allowed.view("u1")
    cdef const uint8_t[:, ::1] probed = candidates.is_probed.view("u1")
    cdef const double[:, ::1] shared = candidates.shared

    cdef const int64_t[::1] group = settings.group, n_quiet = settings.n_quiet
    cdef Py_ssize_t grace = settings.grace
    cdef Rules rules = Rules(settings.min_gain, settings.min_share, settings.unrivalled_share)

    cdef double[:, ::1] by_onset = scratch.by_onset, by_cell = scratch.by_cell
    cdef double[:, ::1] gains = scratch.gains, kept_triggers = scratch.kept_triggers
    cdef int64_t[:, ::1] places = scratch.places
    cdef int32_t[:, ::1] hits = scratch.hits, touched = scratch.touched

    cdef double[::1] n_chances = out.n_chances
    cdef float[:, ::1] lone_triggers = out.lone_triggers
    cdef uint8_t[::1] stands_alone = out.stands_alone.view("u1")
    cdef uint8_t[:, ::1] is_chosen = out.is_chosen.view("u1")
    cdef float[:, :, ::1] triggers = out.triggers
    cdef double[:, ::1] n_set_off = out.n_set_off, mean_background = out.background

    cdef Effect effect
    effect.n_times, effect.n_states, effect.group = effects.onsets.n_times, len(group), &group[0]
    effect.n_groups = group[effect.n_states - 1] + 1
    effect.background, effect.weight = &by_onset[0, 0], &by_onset[1, 0]
    effect.touched_background, effect.tier = &by_onset[2, 0], settings.tier
    effect.trials, effect.triggers, effect.credit = &by_cell[0, 0], &by_cell[1, 0], &by_cell[2, 0]
    effect.hit_offsets, effect.touched, effect.place = &places[0, 0], &touched[0, 0], &touched[1, 0]
    effect.hits, effect.hit_place, effect.found = &hits[0, 0], &hits[1, 0], &hits[2, 0]
    effect.kept_triggers = &kept_triggers[0, 0]
    effect.tolerance, effect.max_steps = settings.tolerance, settings.max_steps
    cdef Choice choice
    choice.alone, choice.needed, choice.bound = &gains[0, 0], &gains[1, 0], &gains[2, 0]
    choice.known_at, choice.chosen = &places[1, 0], &places[2, 0]

    cdef bint has_gaps = at_risk is not None, shares = shared is not None
    cdef Py_ssize_t row, first, selection, k, run, n_runs
    cdef int64_t cause
    cdef double floor
    with nogil:
        for row in range(offsets.shape[0] - 1):
            first, effect.n_causes = offsets[row], offsets[row + 1] - offsets[row]
            if effect.n_causes == 0:
                continue
            effect.n_onsets = onset_offsets[row + 1] - onset_offsets[row]
            if effect.n_onsets:
                effect.slots = &onset_slots[onset_offsets[row]]
                effect.crossing = &onset_crossing[onset_offsets[row]]
            effect.n_quiet, effect.n_kept = n_quiet[row], 0
            effect.at_risk = &at_risk[row, 0] if has_gaps else NULL
            effect.total_background = totals[row] if totals[row] > 0 else 1
            for k in range(effect.n_onsets):
                effect.background[k] = background[onset_offsets[row] + k]
            for cause in range(effect.n_causes):
                run = run_offsets[causes[first + cause]]
                n_runs = run_offsets[causes[first + cause] + 1] - run
                n_chances[first + cause] = tally(
                    &effect, cause, &start[run] if n_runs else NULL, &stop[run] if n_runs else NULL,
                    &crossing[run] if n_runs else NULL, n_runs, slack[first + cause], grace,
                    &shared[first + cause, 0] if shares else NULL,
                )
            sum_up_background(&effect)

            choice.empty = fit(&effect, NULL, 0)
            for cause in range(effect.n_causes):
                choice.alone[cause] = fit(&effect, &cause, 1) - choice.empty
                floor = rules.min_gain
                stands_alone[first + cause] = choice.alone[cause] > floor
                copy_triggers(&effect, cause, &lone_triggers[first + cause, 0])
                if is_tested[first + cause]:
                    floor = min(max(rules.unrivalled_share * choice.alone[cause], 1.0), floor)
                choice.needed[cause] = max(floor, rules.min_share * choice.alone[cause])

            for selection in range(allowed.shape[0]):
                if selection == 0 or memcmp(
                    &allowed[selection, first], &allowed[selection - 1, first], effect.n_causes
                ):
                    add_causes(&effect, &choice, &allowed[selection, first])
                    drop_causes(&effect, &choice)
                fit(&effect, choice.chosen, choice.n_chosen)
                mean_background[selection, row] = (
                    effect.scale * effect.sum_background / max(effect.n_onsets, 1)
                )
                for k in range(choice.n_chosen):
                    cause = choice.chosen[k]
                    is_chosen[selection, first + cause] = True
                    n_set_off[selection, first + cause] = count_set_off(&effect, cause)
                    copy_triggers(&effect, cause, &triggers[selection, first + cause, 0])
                for cause in range(effect.n_causes):
                    if probed[selection, first + cause] and not is_chosen[selection, first + cause]:
                        choice.chosen[choice.n_chosen] = cause
                        fit(&effect, choice.chosen, choice.n_chosen + 1)
                        n_set_off[selection, first + cause] = count_set_off(&effect, cause)
