# One effect's coincidences with its candidate causes, and the fit of any subset of them by EM.

include "bit_rows.pxi"


cdef extern from "noisy_or.h" nogil:
    void nx_escapes(int tier, const double* background, Py_ssize_t n, double scale, double most,
                    double* out)
    double nx_weights(int tier, const double* background, Py_ssize_t n, double scale, double most,
                      double* escapes)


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
    int64_t* hit_offsets  # [cause, group], and then the total
    int32_t* hits  # the onsets that fall in each cause's groups
    int32_t* found  # a cause's pairs of (onset, group), until they are sorted into `hits`
    # A fit works on the onsets that its causes hit, laid side by side so that its loops vectorise.
    Py_ssize_t n_touched
    int32_t* touched  # those onsets
    int32_t* place  # by onset, its place among them and 1 more; 0 between fits
    int32_t* hit_place  # by hit
    double* touched_background
    double* weight
    double* credit  # by state or by group
    double* triggers  # [cause, group], from the last fit that had the cause
    double scale  # of the background, from the last fit
    double tolerance
    int max_steps, tier
    Py_ssize_t n_kept  # so far for this effect; the oldest makes way for the next
    KeptFit kept[N_KEPT_FITS]
    double* kept_triggers  # [fit, place among its causes, group]


ctypedef struct LogSum:
    double total, product


cdef inline void add_log(LogSum* logs, double value) noexcept nogil:
    """Add the logarithm of `value`. Most are only multiplied in, which is far quicker."""
    if not 1e-100 < logs.product < 1e100 or not 1e-100 < value < 1e100:
        logs.total, logs.product = logs.total + log(logs.product), 1
    logs.product *= value


cdef inline double sum_of_logs(const LogSum* logs) noexcept nogil:
    return logs.total + log(logs.product)


cdef inline uint64_t not_at_risk(const Effect* effect, int64_t first, int64_t n) noexcept nogil:
    """Return a bit for each of the first 63 of `n` slots in which the effect cannot begin."""
    cdef uint64_t at_risk = <uint64_t>-1
    if effect.at_risk != NULL:
        at_risk = effect.at_risk[first >> 6] >> (first & 63)
        if first >> 6 < (effect.n_times - 1) >> 6:
            at_risk = bits_from(effect.at_risk, first)
    if effect.n_times - first < 64:
        at_risk &= (<uint64_t>1 << (effect.n_times - first)) - 1
    return ~at_risk & (<uint64_t>1 << min(n, 63)) - 1


cdef void count_trials(
    const Effect* effect, const int32_t* start, const int32_t* stop, Py_ssize_t n_runs,
    Py_ssize_t grace, double* by_state,
) noexcept nogil:
    """Count the slots at risk in each state of a cause, as all of them less the exceptions."""
    cdef Py_ssize_t still_slow = effect.n_states - 1
    cdef int64_t run, lag, first, end, covered = 0, n_still_slow = 0
    cdef uint64_t rest
    for lag in range(still_slow):
        by_state[lag] = n_runs
    for run in range(n_runs):
        lag = 0
        while lag < still_slow:
            rest = (<uint64_t>1 << min(still_slow - lag, 63)) - 1
            if start[run] + lag < effect.n_times:
                rest = not_at_risk(effect, start[run] + lag, still_slow - lag)
            while rest:
                by_state[lag + nx_lowest_bit(rest)] -= 1
                rest &= rest - 1
            lag += 63
        first, covered = max(<int64_t>start[run] + 1, covered), stop[run] + grace
        end = min(covered, effect.n_times)
        while first < end:
            n_still_slow += min(end - first, 63)
            n_still_slow -= <int64_t>nx_count_bits(not_at_risk(effect, first, end - first))
            first += 63
    by_state[still_slow] = n_still_slow


cdef void sort_hits(Effect* effect, Py_ssize_t cause, Py_ssize_t n_found) noexcept nogil:
    """Move a cause's hits from `found` to `hits`, group by group."""
    cdef int64_t* offsets = effect.hit_offsets + cause * effect.n_groups
    cdef int64_t k, size, total = offsets[0]
    memset(offsets + 1, 0, effect.n_groups * sizeof(int64_t))
    for k in range(n_found):
        offsets[effect.found[2 * k + 1] + 1] += 1
    for k in range(effect.n_groups):
        size, offsets[k + 1] = offsets[k + 1], total
        total += size
    for k in range(n_found):
        effect.hits[offsets[effect.found[2 * k + 1] + 1]] = effect.found[2 * k]
        offsets[effect.found[2 * k + 1] + 1] += 1


cdef double tally(
    Effect* effect, Py_ssize_t cause, const int32_t* start, const int32_t* stop,
    const float* crossing, Py_ssize_t n_runs, float slack, Py_ssize_t grace, const double* shared,
) noexcept nogil:
    """Count the slots at risk in each state of a cause, and list those where the effect began.

    Add `shared`, by lag, to the background after each of the cause's starts, unless it is NULL.
    Return the most slots at risk that any one lag has.
    """
    cdef Py_ssize_t still_slow = effect.n_states - 1, n_found = 0
    cdef int64_t run, lag, slot, onset, first, end, low = 0, covered = 0
    cdef double* by_state = effect.credit
    cdef double most = 1
    for run in range(n_runs):
        first, covered = max(<int64_t>start[run] + 1, covered), stop[run] + grace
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
                effect.found[2 * n_found] = <int32_t>onset
                effect.found[2 * n_found + 1] = <int32_t>effect.group[lag]
                n_found += 1
            if first <= slot < covered:
                effect.found[2 * n_found] = <int32_t>onset
                effect.found[2 * n_found + 1] = <int32_t>effect.group[still_slow]
                n_found += 1
    sort_hits(effect, cause, n_found)

    count_trials(effect, start, stop, n_runs, grace, by_state)
    memset(effect.trials + cause * effect.n_groups, 0, effect.n_groups * sizeof(double))
    for lag in range(effect.n_states):
        effect.trials[cause * effect.n_groups + effect.group[lag]] += by_state[lag]
    for lag in range(still_slow):
        most = max(most, by_state[lag])
        if shared != NULL:
            effect.total_background += shared[lag] * by_state[lag]
    return most


cdef void begin_fit(Effect* effect, const int64_t* causes, Py_ssize_t n) noexcept nogil:
    """Give half of each hit to its trigger, and list the onsets that are touched."""
    cdef Py_ssize_t k, hit, cell, onset
    cdef int32_t n_touched = 0
    cdef bint is_new
    effect.scale = 0.5
    for k in range(n):
        for cell in range(causes[k] * effect.n_groups, (causes[k] + 1) * effect.n_groups):
            effect.triggers[cell] = 0.5 * n_hits_of(effect, cell) / (effect.trials[cell] + 1)
            for hit in range(effect.hit_offsets[cell], effect.hit_offsets[cell + 1]):
                onset = effect.hits[hit]
                effect.touched[n_touched], is_new = <int32_t>onset, effect.place[onset] == 0
                n_touched += is_new
                effect.place[onset] += is_new * n_touched
                effect.hit_place[hit] = effect.place[onset] - 1
    effect.n_touched = n_touched
    for k in range(n_touched):
        effect.touched_background[k] = effect.background[effect.touched[k]]


cdef inline int64_t n_hits_of(const Effect* effect, Py_ssize_t cell) noexcept nogil:
    return effect.hit_offsets[cell + 1] - effect.hit_offsets[cell]


cdef double weigh(Effect* effect, const int64_t* causes, Py_ssize_t n) noexcept nogil:
    """Set the weights to 1 / the chance that anything fires; return the background's onsets."""
    cdef Py_ssize_t k, hit, cell
    cdef double* weight = effect.weight
    cdef const int32_t* hit_place = effect.hit_place
    cdef double escape
    nx_escapes(effect.tier, effect.touched_background, effect.n_touched, effect.scale, MAX_BACKGROUND, weight)
    for k in range(n):
        for cell in range(causes[k] * effect.n_groups, (causes[k] + 1) * effect.n_groups):
            escape = 1 - effect.triggers[cell]
            for hit in range(effect.hit_offsets[cell], effect.hit_offsets[cell + 1]):
                weight[hit_place[hit]] *= escape
    return effect.n_onsets - effect.n_touched + nx_weights(
        effect.tier, effect.touched_background, effect.n_touched, effect.scale, MAX_BACKGROUND, weight
    )


cdef double update_triggers(Effect* effect, Py_ssize_t cause) noexcept nogil:
    """Take one step of EM for a cause, and return the most onsets that a trigger gains or loses."""
    cdef Py_ssize_t hit, end, cell
    cdef double n_trials, credit, other_half, moved = 0
    for cell in range(cause * effect.n_groups, (cause + 1) * effect.n_groups):
        hit, end, credit, other_half = effect.hit_offsets[cell], effect.hit_offsets[cell + 1], 0, 0
        while hit + 1 < end:  # two sums, so that neither waits for the other
            credit += effect.weight[effect.hit_place[hit]]
            other_half += effect.weight[effect.hit_place[hit + 1]]
            hit += 2
        if hit < end:
            credit += effect.weight[effect.hit_place[hit]]
        credit, n_trials = (credit + other_half) * effect.triggers[cell], effect.trials[cell] + 1
        moved = max(moved, fabs(credit - effect.triggers[cell] * n_trials))
        effect.triggers[cell] = credit / n_trials
    return moved


cdef double log_failures(const Effect* effect, Py_ssize_t cause) noexcept nogil:
    """Return the log chance of the trials, and a prior one, in which a cause did not fire."""
    cdef Py_ssize_t cell
    cdef double total = 0
    for cell in range(cause * effect.n_groups, (cause + 1) * effect.n_groups):
        total += (effect.trials[cell] + 1 - n_hits_of(effect, cell)) * log1p(-effect.triggers[cell])
    return total


cdef double log_untouched(const Effect* effect) noexcept nogil:
    """Return the log chance of the onsets that only the background can explain."""
    cdef Py_ssize_t k, n_untouched = effect.n_onsets - effect.n_touched
    cdef LogSum logs = LogSum(0, 1)
    if n_untouched == 0:
        return 0
    if effect.scale * effect.most_background <= MAX_BACKGROUND:
        for k in range(effect.n_touched):
            add_log(&logs, effect.touched_background[k])
        return effect.log_background - sum_of_logs(&logs) + n_untouched * log(effect.scale)
    for k in range(effect.n_onsets):
        if effect.place[k] == 0:
            add_log(&logs, min(effect.scale * effect.background[k], MAX_BACKGROUND))
    return sum_of_logs(&logs)


cdef double log_quiet(const Effect* effect) noexcept nogil:
    """Return the log chance that the background, at its mean, fires in none of the quiet slots."""
    cdef double total = effect.scale * (effect.total_background - effect.sum_background)
    return effect.n_quiet * log1p(-min(total / max(effect.n_quiet, 1), MAX_BACKGROUND))


cdef double fit_anew(Effect* effect, const int64_t* causes, Py_ssize_t n) noexcept nogil:
    """Fit the background's scale and the triggers of `n` causes; return the log posterior.

    An onset that none of the causes touches belongs to the background, so the steps skip it.
    """
    begin_fit(effect, causes, n)
    cdef Py_ssize_t k
    cdef double moved, posterior, spontaneous = weigh(effect, causes, n)
    cdef LogSum weights = LogSum(0, 1)
    cdef int step
    for step in range(effect.max_steps):
        moved = fabs(spontaneous - effect.scale * effect.total_background)
        effect.scale = spontaneous / effect.total_background
        for k in range(n):
            moved = max(moved, update_triggers(effect, causes[k]))
        spontaneous = weigh(effect, causes, n)
        if moved < effect.tolerance:
            break

    posterior = log_untouched(effect) + log_quiet(effect)
    for k in range(effect.n_touched):
        add_log(&weights, effect.weight[k])
        effect.place[effect.touched[k]] = 0
    posterior -= sum_of_logs(&weights)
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
