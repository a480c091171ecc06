# One effect's coincidences with its candidate causes, and the fit of any subset of them by EM.

# Keeps the background probability of a slot under 1, whatever its scale.
cdef double MAX_BACKGROUND = 0.99

# The choice of causes comes back to the same few again and again, so small fits are kept.
cdef enum:
    N_KEPT_FITS = 32
    N_KEPT_CAUSES = 4

ctypedef struct KeptFit:
    Py_ssize_t n_causes
    int64_t causes[N_KEPT_CAUSES]
    double scale, posterior

ctypedef struct Effect:
    Py_ssize_t n_onsets, n_causes, n_states, n_groups, n_times
    Py_ssize_t n_quiet  # slots at risk without an onset
    const int32_t* slots  # of its onsets
    const float* crossing
    const uint64_t* at_risk  # NULL if it always is
    const int64_t* group  # of each state
    double* background  # at each onset
    double total_background  # over all slots
    double sum_background, most_background, log_background  # over the onsets
    double* trials  # [cause, group]
    int64_t* hit_offsets  # by cause
    int32_t* hits  # pairs of (onset, group)
    int32_t* touched  # the onsets that the fitted causes hit
    double* weight  # by onset; 0 between fits
    double* credit  # by state or by group
    double* triggers  # [cause, group], from the last fit that had the cause
    double scale  # of the background, from the last fit
    double tolerance
    int max_steps
    Py_ssize_t n_kept  # so far for this effect; the oldest makes way for the next
    KeptFit kept[N_KEPT_FITS]
    double* kept_triggers  # [fit, place among its causes, group]


cdef inline bint is_at_risk(const Effect* effect, int64_t slot) noexcept nogil:
    return effect.at_risk == NULL or effect.at_risk[slot >> 6] >> (slot & 63) & 1


cdef double tally(
    Effect* effect, Py_ssize_t cause, const int32_t* start, const int32_t* stop,
    const float* crossing, Py_ssize_t n_runs, float slack, Py_ssize_t grace, const double* shared,
) noexcept nogil:
    """Count the slots at risk in each state of a cause, and list those where the effect began.

    Add `shared`, by lag, to the background after each of the cause's starts, unless it is NULL.
    Return the most slots at risk that any one lag has.
    """
    cdef Py_ssize_t still_slow = effect.n_states - 1, n_hits = effect.hit_offsets[cause]
    cdef int64_t run, lag, slot, onset, first, end, low = 0, covered = 0
    cdef double* by_state = effect.credit
    cdef double most = 1
    memset(by_state, 0, effect.n_states * sizeof(double))
    for run in range(n_runs):
        for lag in range(min(still_slow, effect.n_times - start[run])):
            by_state[lag] += is_at_risk(effect, start[run] + lag)
        first = max(<int64_t>start[run] + 1, covered)
        covered = stop[run] + grace
        for slot in range(first, min(covered, effect.n_times)):
            by_state[still_slow] += is_at_risk(effect, slot)

        while low < effect.n_onsets and effect.slots[low] < start[run]:
            low += 1
        end = max(start[run] + still_slow, covered)
        for onset in range(low, effect.n_onsets):
            slot = effect.slots[onset]
            if slot >= end:
                break
            lag = slot - start[run]
            if lag < still_slow and shared != NULL:
                effect.background[onset] += shared[lag]
            if lag < still_slow and (lag > 0 or crossing[run] - effect.crossing[onset] < slack):
                effect.hits[2 * n_hits] = <int32_t>onset
                effect.hits[2 * n_hits + 1] = <int32_t>effect.group[lag]
                n_hits += 1
            if first <= slot < covered:
                effect.hits[2 * n_hits] = <int32_t>onset
                effect.hits[2 * n_hits + 1] = <int32_t>effect.group[still_slow]
                n_hits += 1
    effect.hit_offsets[cause + 1] = n_hits

    memset(effect.trials + cause * effect.n_groups, 0, effect.n_groups * sizeof(double))
    for lag in range(effect.n_states):
        effect.trials[cause * effect.n_groups + effect.group[lag]] += by_state[lag]
    for lag in range(still_slow):
        most = max(most, by_state[lag])
        if shared != NULL:
            effect.total_background += shared[lag] * by_state[lag]
    return most


cdef inline double background_at(const Effect* effect, Py_ssize_t onset) noexcept nogil:
    return min(effect.scale * effect.background[onset], MAX_BACKGROUND)


cdef Py_ssize_t begin_fit(Effect* effect, const int64_t* causes, Py_ssize_t n) noexcept nogil:
    """Give half of each hit to its trigger, and return how many onsets are touched."""
    cdef Py_ssize_t k, hit, row, cell, onset, n_touched = 0
    effect.scale = 0.5
    for k in range(n):
        row = causes[k] * effect.n_groups
        memset(effect.triggers + row, 0, effect.n_groups * sizeof(double))
        for hit in range(effect.hit_offsets[causes[k]], effect.hit_offsets[causes[k] + 1]):
            onset, cell = effect.hits[2 * hit], row + effect.hits[2 * hit + 1]
            effect.triggers[cell] += 0.5 / (effect.trials[cell] + 1)
            if effect.weight[onset] == 0:
                effect.weight[onset] = 1
                effect.touched[n_touched] = <int32_t>onset
                n_touched += 1
    return n_touched


cdef double weigh(
    Effect* effect, const int64_t* causes, Py_ssize_t n, Py_ssize_t n_touched
) noexcept nogil:
    """Set the weights to 1 / the chance that anything fires; return the background's onsets."""
    cdef Py_ssize_t k, hit, onset
    cdef double* weight = effect.weight
    cdef const double* triggers
    cdef double spontaneous = effect.n_onsets - n_touched
    for k in range(n_touched):
        weight[effect.touched[k]] = 1 - background_at(effect, effect.touched[k])
    for k in range(n):
        triggers = effect.triggers + causes[k] * effect.n_groups
        for hit in range(effect.hit_offsets[causes[k]], effect.hit_offsets[causes[k] + 1]):
            weight[effect.hits[2 * hit]] *= 1 - triggers[effect.hits[2 * hit + 1]]
    for k in range(n_touched):
        onset = effect.touched[k]
        weight[onset] = 1 / max(1 - weight[onset], 1e-300)
        spontaneous += background_at(effect, onset) * weight[onset]
    return spontaneous


cdef double update_triggers(Effect* effect, Py_ssize_t cause) noexcept nogil:
    """Take one step of EM for a cause, and return the most onsets that a trigger gains or loses."""
    cdef Py_ssize_t hit, group
    cdef double* triggers = effect.triggers + cause * effect.n_groups
    cdef double n_trials, credit, moved = 0
    memset(effect.credit, 0, effect.n_groups * sizeof(double))
    for hit in range(effect.hit_offsets[cause], effect.hit_offsets[cause + 1]):
        effect.credit[effect.hits[2 * hit + 1]] += effect.weight[effect.hits[2 * hit]]
    for group in range(effect.n_groups):
        credit = effect.credit[group] * triggers[group]
        n_trials = effect.trials[cause * effect.n_groups + group] + 1
        moved = max(moved, fabs(credit - triggers[group] * n_trials))
        triggers[group] = credit / n_trials
    return moved


cdef double log_failures(Effect* effect, Py_ssize_t cause) noexcept nogil:
    """Return the log chance of the trials, and a prior one, in which a cause did not fire."""
    cdef Py_ssize_t hit, group, row = cause * effect.n_groups
    cdef double total = 0
    for group in range(effect.n_groups):
        effect.credit[group] = effect.trials[row + group] + 1
    for hit in range(effect.hit_offsets[cause], effect.hit_offsets[cause + 1]):
        effect.credit[effect.hits[2 * hit + 1]] -= 1
    for group in range(effect.n_groups):
        total += effect.credit[group] * log1p(-effect.triggers[row + group])
    return total


cdef double log_untouched(Effect* effect, Py_ssize_t n_touched) noexcept nogil:
    """Return the log chance of the onsets that only the background can explain."""
    cdef Py_ssize_t k
    cdef double total = 0
    if n_touched == effect.n_onsets:
        return 0
    if effect.scale * effect.most_background <= MAX_BACKGROUND:
        for k in range(n_touched):
            total -= log(effect.background[effect.touched[k]])
        return total + effect.log_background + (effect.n_onsets - n_touched) * log(effect.scale)
    for k in range(effect.n_onsets):
        if effect.weight[k] == 0:
            total += log(background_at(effect, k))
    return total


cdef double log_quiet(const Effect* effect) noexcept nogil:
    """Return the log chance that the background, at its mean, fires in none of the quiet slots."""
    cdef double total = effect.scale * (effect.total_background - effect.sum_background)
    return effect.n_quiet * log1p(-min(total / max(effect.n_quiet, 1), MAX_BACKGROUND))


cdef double fit_anew(Effect* effect, const int64_t* causes, Py_ssize_t n) noexcept nogil:
    """Fit the background's scale and the triggers of `n` causes; return the log posterior.

    An onset that none of the causes touches belongs to the background, so the steps skip it.
    """
    cdef Py_ssize_t k, n_touched = begin_fit(effect, causes, n)
    cdef double moved, posterior, spontaneous = weigh(effect, causes, n, n_touched)
    cdef int step
    for step in range(effect.max_steps):
        moved = fabs(spontaneous - effect.scale * effect.total_background)
        effect.scale = spontaneous / effect.total_background
        for k in range(n):
            moved = max(moved, update_triggers(effect, causes[k]))
        spontaneous = weigh(effect, causes, n, n_touched)
        if moved < effect.tolerance:
            break

    posterior = log_untouched(effect, n_touched) + log_quiet(effect)
    for k in range(n_touched):
        posterior -= log(effect.weight[effect.touched[k]])
        effect.weight[effect.touched[k]] = 0
    for k in range(n):
        posterior += log_failures(effect, causes[k])
    return posterior


cdef double fit(Effect* effect, const int64_t* causes, Py_ssize_t n) noexcept nogil:
    """Do as `fit_anew`, or recall what it found for the same causes."""
    if n == 0 or n > N_KEPT_CAUSES:
        return fit_anew(effect, causes, n)
    cdef Py_ssize_t at, k, size = effect.n_groups * sizeof(double)
    cdef KeptFit* kept
    for at in range(min(effect.n_kept, <Py_ssize_t>N_KEPT_FITS)):
        kept = &effect.kept[at]
        if kept.n_causes == n and memcmp(kept.causes, causes, n * sizeof(int64_t)) == 0:
            for k in range(n):
                memcpy(effect.triggers + causes[k] * effect.n_groups, kept_row(effect, at, k), size)
            effect.scale = kept.scale
            return kept.posterior

    at = effect.n_kept % N_KEPT_FITS
    effect.n_kept += 1
    kept = &effect.kept[at]
    kept.posterior = fit_anew(effect, causes, n)
    kept.n_causes, kept.scale = n, effect.scale
    for k in range(n):
        kept.causes[k] = causes[k]
        memcpy(kept_row(effect, at, k), effect.triggers + causes[k] * effect.n_groups, size)
    return kept.posterior


cdef inline double* kept_row(const Effect* effect, Py_ssize_t at, Py_ssize_t k) noexcept nogil:
    return effect.kept_triggers + (at * N_KEPT_CAUSES + k) * effect.n_groups
