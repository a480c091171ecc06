"""Give each queued slot the one downstream that holds it up.

A cell is one queued slot of one station. Cells are numbered by station, then by slot.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t, uintptr_t
from libc.string cimport memset

include "bit_rows.pxi"
include "no_parent.pxi"


cdef extern from "parents.h" nogil:
    void nx_prefetch(uintptr_t address)
    uint64_t nx_never_recovers(int tier, const float* behind, const float* ahead, Py_ssize_t lull,
                               float free_behind, float free_ahead, float mild, float recovery)


# Bounds the search past unseen stations, also on a ring whose stations share one position.
cdef enum:
    MOST_SKIPPED = 8
cdef enum:
    WORDS_AHEAD = 24


cdef struct Road:
    const int64_t *first_cell
    const uint64_t *queued
    const uint64_t *missing
    const int32_t *n_before
    const int64_t *first_edge
    const int64_t *edge_end
    const double *edge_km
    const uint8_t *is_suspect
    const float *speeds
    const int64_t *row_of
    const float *free_flow
    Py_ssize_t n_times, n_words, lull
    int64_t longest_wave  # in slots
    double reach_km, km_a_slot, mild, recovery


cdef struct Holder:
    int64_t station  # or -1 if there is none
    double km


cdef struct Station:
    int64_t number
    uint64_t *doubts  # the slots in which a station just ahead is not plainly free
    uint64_t *plain  # those in which `next` holds it up, which is most of them and needs no search
    uint64_t *fronts  # its cells that nothing holds up in their own slot
    Holder next
    int32_t *parent
    float *km


cdef inline int64_t cell_at(const Road *road, int64_t station, int64_t slot) noexcept nogil:
    cdef Py_ssize_t word = station * road.n_words + (slot >> 6)
    cdef uint64_t earlier = road.queued[word] & (<uint64_t>1 << (slot & 63)) - 1
    return road.first_cell[station] + road.n_before[word] + <int64_t>nx_count_bits(earlier)


cdef inline const float *speeds_of(const Road *road, int64_t station) noexcept nogil:
    return road.speeds + road.row_of[station] * road.n_times


cdef inline double lowest_share(const Road *road, int64_t station, int64_t slot) noexcept nogil:
    """Return a station's lowest speed within a lull of a slot, as a share of its free flow."""
    cdef const float *speeds = speeds_of(road, station)
    cdef float lowest = INFINITY
    cdef Py_ssize_t near
    for near in range(max(slot - road.lull, 0), min(slot + road.lull + 1, road.n_times)):
        if speeds[near] < lowest:
            lowest = speeds[near]
    return <double>lowest / road.free_flow[station]


cdef inline bint is_recovery(const Road *road, int64_t behind, int64_t ahead,
                             int64_t slot) noexcept nogil:
    """Return whether `ahead` is only mildly slow, and much faster than `behind`."""
    cdef double share = lowest_share(road, ahead, slot)
    cdef bint is_faster = share - lowest_share(road, behind, slot) > road.recovery
    return is_faster & (road.mild < share) & (share < INFINITY)


cdef Holder holder_of(const Road *road, int64_t origin, int64_t station, int64_t slot, double km,
                      int n_skipped) noexcept nogil:
    """Return the next believed station after `station` if that holds `origin` up.

    Where the road forks, the slowest branch holds it up.
    """
    cdef Holder found, best = Holder(-1, 0)
    cdef int64_t edge, ahead
    cdef bint is_queued
    for edge in range(road.first_edge[station], road.first_edge[station + 1]):
        ahead = road.edge_end[edge]
        found = Holder(ahead, km + road.edge_km[edge])
        if ahead == origin or found.km > road.reach_km:
            continue
        is_queued = False
        if not road.is_suspect[ahead]:
            is_queued = has_bit(road.queued + ahead * road.n_words, slot)
            if not is_queued and not has_bit(road.missing + ahead * road.n_words, slot):
                continue
        if not is_queued or is_recovery(road, origin, ahead, slot):
            if n_skipped == MOST_SKIPPED:
                continue
            found = holder_of(road, origin, ahead, slot, found.km, n_skipped + 1)
        if found.station >= 0 and (
            best.station < 0
            or lowest_share(road, found.station, slot) < lowest_share(road, best.station, slot)
        ):
            best = found
    return best


cdef void mark_doubts(const Road *road, Station *station) noexcept nogil:
    cdef int64_t edge, word, ahead, n_words = road.n_words
    cdef uint64_t unseen
    memset(station.doubts, 0, n_words * sizeof(uint64_t))
    for edge in range(road.first_edge[station.number], road.first_edge[station.number + 1]):
        ahead, unseen = road.edge_end[edge] * n_words, -<uint64_t>road.is_suspect[road.edge_end[edge]]
        for word in range(n_words):
            station.doubts[word] |= road.queued[ahead + word] | road.missing[ahead + word] | unseen


cdef void mark_plain(int tier, const Road *road, Station *station) noexcept nogil:
    cdef int64_t word, line, own = station.number, edge = road.first_edge[own]
    memset(station.plain, 0, road.n_words * sizeof(uint64_t))
    if road.first_edge[own + 1] != edge + 1:
        return
    cdef int64_t ahead = road.edge_end[edge]
    station.next = Holder(ahead, road.edge_km[edge])
    if ahead == own or road.is_suspect[ahead] or station.next.km > road.reach_km:
        return
    for word in range((road.lull + 63) // 64, (road.n_times - road.lull) // 64):
        # The speeds ahead come from memory, and too few are read for the CPU to foresee it.
        if word + WORDS_AHEAD < road.n_words and road.queued[ahead * road.n_words + word + WORDS_AHEAD]:
            for line in range(-1, 5):
                nx_prefetch(<uintptr_t>speeds_of(road, ahead) + 64 * (4 * (word + WORDS_AHEAD) + line))
        if road.queued[ahead * road.n_words + word]:
            station.plain[word] = road.queued[ahead * road.n_words + word] & nx_never_recovers(
                tier, speeds_of(road, own) + 64 * word, speeds_of(road, ahead) + 64 * word, road.lull,
                road.free_flow[own], road.free_flow[ahead], <float>road.mild, <float>road.recovery,
            )


cdef inline Holder holder_at(const Road *road, const Station *station, int64_t slot) noexcept nogil:
    if has_bit(station.plain, slot):
        return station.next
    return holder_of(road, station.number, station.number, slot, 0, 0)


cdef inline int64_t wave_source(const Road *road, const Station *station, int64_t first, int64_t last,
                                float *km) noexcept nogil:
    """Return the cell ahead from which a wave could have passed here by slot `last`, or -1."""
    cdef int64_t earlier = first - 1, earliest = max(last - road.longest_wave, 0)
    cdef uint64_t rest
    cdef Holder holder
    while earlier >= earliest:
        rest = station.doubts[earlier >> 6] << (63 - (earlier & 63))
        earlier -= 63 - nx_highest_bit(rest) if rest else (earlier & 63) + 1
        if rest and earlier >= earliest:
            holder = holder_at(road, station, earlier)
            if holder.station >= 0:
                km[0] = <float>holder.km
                if last - earlier <= 2 + km[0] / road.km_a_slot:
                    return cell_at(road, holder.station, earlier)
                return -1
            earlier -= 1
    return -1


cdef inline void hold(const Road *road, Station *station, int64_t slot, Holder holder) noexcept nogil:
    cdef int64_t own = cell_at(road, station.number, slot) - road.first_cell[station.number]
    station.parent[own] = <int32_t>cell_at(road, holder.station, slot)
    station.km[own] = <float>holder.km


cdef void hold_cells(const Road *road, Station *station) noexcept nogil:
    """Give a parent to the station's cells that are held up in their own slot; mark the rest."""
    cdef int64_t word, slot
    cdef uint64_t rest, queued
    cdef Holder holder
    for word in range(road.n_words):
        queued = road.queued[station.number * road.n_words + word]
        station.fronts[word], rest = queued & ~station.plain[word], queued & station.plain[word]
        while rest:
            hold(road, station, 64 * word + nx_lowest_bit(rest), station.next)
            rest &= rest - 1
        rest = station.fronts[word] & station.doubts[word]
        while rest:
            slot = 64 * word + nx_lowest_bit(rest)
            holder = holder_of(road, station.number, station.number, slot, 0, 0)
            if holder.station >= 0:
                hold(road, station, slot, holder)
                station.fronts[word] ^= rest & -rest
            rest &= rest - 1


cdef void begin_spells(const Road *road, Station *station) noexcept nogil:
    """Give a parent to each spell in which the station is the front of its queue."""
    cdef int64_t word, first, end, cell, own, source, member
    cdef uint64_t starts, before = 0
    cdef const uint64_t *fronts = station.fronts
    cdef float source_km = 0
    for word in range(road.n_words):
        starts, before = fronts[word] & ~(fronts[word] << 1 | before), fronts[word] >> 63
        while starts:
            first = end = 64 * word + nx_lowest_bit(starts)
            while not ~bits_from(fronts, end):
                end += 64
            end += nx_lowest_bit(~bits_from(fronts, end))
            cell = cell_at(road, station.number, first)
            own = cell - road.first_cell[station.number]
            source = wave_source(road, station, first, end - 1, &source_km)
            if source < 0:
                source, source_km = ALONE if road.is_suspect[station.number] else cell, 0
            for member in range(own, own + end - first):
                station.parent[member], station.km[member] = <int32_t>source, source_km
            station.parent[own] = BEGINS if source == cell else <int32_t>source
            starts &= starts - 1


def find_parents(int tier, const int64_t[::1] first_cell, const uint64_t[:, ::1] queued,
                 const uint64_t[:, ::1] missing, const int32_t[:, ::1] n_before,
                 const int64_t[::1] first_edge, const int64_t[::1] edge_end,
                 const double[::1] edge_km, const uint8_t[::1] is_suspect,
                 const float[:, ::1] speeds, const int64_t[::1] row_of, const float[::1] free_flow,
                 double reach_km, double wave_km_a_slot, Py_ssize_t lull, double mild,
                 double recovery, const int64_t[::1] stations, uint64_t[:, ::1] scratch,
                 int32_t[::1] parent, float[::1] km):
    """Give the cells of some stations, end to end, the cell that holds each up and the km to it.

    `speeds` has the rows `row_of` every station within reach. `scratch` is three rows of zeros,
    each two words longer than a row of `queued`.
    """
    cdef Road road
    cdef Station station = Station(0, &scratch[0, 0], &scratch[1, 0], &scratch[2, 0], Holder(-1, 0), NULL, NULL)
    cdef int64_t k, n_cells, done = 0
    road.first_cell, road.first_edge, road.is_suspect = &first_cell[0], &first_edge[0], &is_suspect[0]
    road.queued, road.missing, road.n_before = &queued[0, 0], &missing[0, 0], &n_before[0, 0]
    road.edge_end = &edge_end[0] if edge_end.shape[0] else NULL
    road.edge_km = &edge_km[0] if edge_km.shape[0] else NULL
    road.speeds, road.row_of, road.free_flow = &speeds[0, 0], &row_of[0], &free_flow[0]
    road.n_times, road.n_words, road.lull = speeds.shape[1], queued.shape[1], lull
    road.reach_km, road.km_a_slot, road.mild, road.recovery = reach_km, wave_km_a_slot, mild, recovery
    road.longest_wave = <int64_t>(2 + reach_km / wave_km_a_slot)
    with nogil:
        for k in range(stations.shape[0]):
            station.number = stations[k]
            n_cells = first_cell[station.number + 1] - first_cell[station.number]
            if n_cells:
                station.parent, station.km = &parent[done], &km[done]
                mark_doubts(&road, &station)
                mark_plain(tier, &road, &station)
                hold_cells(&road, &station)
                begin_spells(&road, &station)
            done += n_cells
