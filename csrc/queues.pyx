"""Follow each queued slot downstream to the head of its queue.

A cell is one queued slot of one station. Cells are numbered by station, then by slot.
"""

from libc.math cimport INFINITY, isnan
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport calloc, free

# In place of a cell's parent: it begins a queue, or it is a suspect's and lies in no queue.
cdef enum:
    BEGINS = -1
    ALONE = -2
# In place of a cell's queue, while it is being found.
cdef enum:
    NO_QUEUE = -1
    UNSEEN = -2
    ON_PATH = -3
# Bounds the search past unseen stations, also on a ring whose stations share one position.
cdef enum:
    MOST_SKIPPED = 8

BEGINS_SPELL = BEGINS


cdef struct Road:
    const int64_t *first_cell
    const int32_t *slot
    const int64_t *first_edge
    const int64_t *edge_end
    const double *edge_km
    const uint8_t *is_suspect
    const float *speeds
    const float *free_flow
    int64_t *last_found
    Py_ssize_t n_stations, n_times, lull
    double reach_km, mild, recovery


cdef inline int64_t cell_at(Road *road, int64_t station, int32_t slot) noexcept nogil:
    """Return the cell of a station and slot, or -1 if the station is not queued then."""
    cdef int64_t first = road.first_cell[station], end = road.first_cell[station + 1]
    # Slots are asked for nearly in order, so the answer is seldom far from the last one.
    cdef int64_t cell = first + road.last_found[station]
    while cell < end and road.slot[cell] < slot:
        cell += 1
    while cell > first and road.slot[cell - 1] >= slot:
        cell -= 1
    road.last_found[station] = cell - first
    return cell if cell < end and road.slot[cell] == slot else -1


cdef inline double lowest_share(Road *road, int64_t station, int32_t slot) noexcept nogil:
    """Return a station's lowest speed within a lull of a slot, as a share of its free flow."""
    cdef const float *speeds = road.speeds + station * road.n_times
    cdef float lowest = INFINITY
    cdef Py_ssize_t near
    for near in range(max(slot - road.lull, 0), min(slot + road.lull + 1, road.n_times)):
        if speeds[near] < lowest:
            lowest = speeds[near]
    return <double>lowest / road.free_flow[station]


cdef double share_of_cell(Road *road, int64_t cell) noexcept nogil:
    """Return `lowest_share` at a cell."""
    cdef int64_t low = 0, high = road.n_stations, middle
    while high - low > 1:
        middle = (low + high) // 2
        if road.first_cell[middle] <= cell:
            low = middle
        else:
            high = middle
    return lowest_share(road, low, road.slot[cell])


cdef inline bint is_recovery(Road *road, int64_t behind, int64_t ahead,
                             int32_t slot) noexcept nogil:
    """Return whether `ahead` is only mildly slow, and much faster than `behind`."""
    if road.speeds[ahead * road.n_times + slot] <= road.mild * road.free_flow[ahead]:
        return False
    cdef double share = lowest_share(road, ahead, slot)
    return road.mild < share < INFINITY and share - lowest_share(road, behind, slot) > road.recovery


cdef int64_t cell_ahead(Road *road, int64_t origin, int64_t station, int32_t slot, double km,
                        int n_skipped, float *found_km) noexcept nogil:
    """Return the cell of the next believed station if that holds `origin` up, or -1.

    Where the road forks, the slowest branch holds it up.
    """
    cdef int64_t edge, ahead, cell, best = -1
    cdef double farther
    cdef float cell_km
    for edge in range(road.first_edge[station], road.first_edge[station + 1]):
        ahead, farther = road.edge_end[edge], km + road.edge_km[edge]
        if ahead == origin or farther > road.reach_km:
            continue
        cell, cell_km = -1, <float>farther
        if not road.is_suspect[ahead]:
            cell = cell_at(road, ahead, slot)
            if cell < 0 and not isnan(road.speeds[ahead * road.n_times + slot]):
                continue
        if cell < 0 or is_recovery(road, origin, ahead, slot):
            if n_skipped == MOST_SKIPPED:
                continue
            cell = cell_ahead(road, origin, ahead, slot, farther, n_skipped + 1, &cell_km)
        if cell >= 0 and (best < 0 or share_of_cell(road, cell) < share_of_cell(road, best)):
            best, found_km[0] = cell, cell_km
    return best


cdef int64_t wave_source(Road *road, int64_t station, int32_t first, int32_t last,
                         double km_a_slot, float *found_km) noexcept nogil:
    """Return the cell ahead from which a wave could have passed here by slot `last`, or -1."""
    cdef int32_t earlier = first - 1
    cdef int64_t cell
    while earlier >= 0 and last - earlier <= 2 + road.reach_km / km_a_slot:
        cell = cell_ahead(road, station, station, earlier, 0, 0, found_km)
        if cell >= 0:
            return cell if last - earlier <= 2 + found_km[0] / km_a_slot else -1
        earlier -= 1
    return -1


cdef inline bint is_held(Road *road, int64_t station, int64_t cell, int32_t *parent,
                         float *km) noexcept nogil:
    km[cell] = 0
    parent[cell] = <int32_t>cell_ahead(road, station, station, road.slot[cell], 0, 0, &km[cell])
    return parent[cell] >= 0


def find_parents(const int64_t[::1] first_cell, const int32_t[::1] slot,
                 const int64_t[::1] first_edge, const int64_t[::1] edge_end,
                 const double[::1] edge_km, const uint8_t[::1] is_suspect,
                 const float[:, ::1] speeds, const float[::1] free_flow, double reach_km,
                 double wave_km_a_slot, Py_ssize_t lull, double mild, double recovery,
                 Py_ssize_t start, Py_ssize_t stop, int32_t[::1] parent, float[::1] km):
    """Give each cell of some stations the cell that holds it up, and the distance to that."""
    cdef Road road
    cdef int64_t station, cell, last, end, source, member
    cdef float source_km = 0
    if not slot.shape[0]:
        return
    road.first_cell, road.slot, road.first_edge = &first_cell[0], &slot[0], &first_edge[0]
    road.edge_end = &edge_end[0] if edge_end.shape[0] else NULL
    road.edge_km = &edge_km[0] if edge_km.shape[0] else NULL
    road.is_suspect, road.speeds = &is_suspect[0], &speeds[0, 0]
    road.n_stations, road.n_times, road.reach_km = speeds.shape[0], speeds.shape[1], reach_km
    road.free_flow, road.lull, road.mild, road.recovery = &free_flow[0], lull, mild, recovery
    road.last_found = <int64_t *>calloc(speeds.shape[0], sizeof(int64_t))
    if road.last_found == NULL:
        raise MemoryError
    with nogil:
        for station in range(start, stop):
            end = first_cell[station + 1]
            cell = first_cell[station]
            while cell < end:
                last = cell
                if not is_held(&road, station, cell, &parent[0], &km[0]):
                    # A spell in which this station is the front of its queue.
                    while last + 1 < end and slot[last + 1] == slot[last] + 1 and not is_held(
                        &road, station, last + 1, &parent[0], &km[0]
                    ):
                        last += 1
                    source = wave_source(
                        &road, station, slot[cell], slot[last], wave_km_a_slot, &source_km
                    )
                    for member in range(cell, last + 1):
                        if source >= 0:
                            parent[member], km[member] = <int32_t>source, source_km
                        elif is_suspect[station]:
                            parent[member] = ALONE
                        else:
                            parent[member] = BEGINS if member == cell else <int32_t>cell
                cell = last + 1
    free(road.last_found)


def follow_parents(const int32_t[::1] slot, const uint8_t[::1] is_first_of_station,
                   int32_t[::1] parent, float[::1] km, int32_t[::1] origin):
    """Set `origin` to the cell that began each cell's queue, or -1, and `km` to the way there."""
    cdef Py_ssize_t cell, n_cells = slot.shape[0]
    cdef int32_t here, behind, ahead
    with nogil:
        for cell in range(n_cells):
            origin[cell] = UNSEEN
        for cell in range(n_cells):
            while origin[cell] == UNSEEN:
                # On the way out each parent is turned around, to mark the way back.
                here, behind = <int32_t>cell, -1
                while origin[here] == UNSEEN and parent[here] >= 0:
                    ahead = parent[here]
                    origin[here], parent[here] = ON_PATH, behind
                    behind, here = here, ahead
                if origin[here] == UNSEEN:
                    origin[here] = here if parent[here] == BEGINS else NO_QUEUE
                if origin[here] == ON_PATH:
                    break_ring(slot, is_first_of_station, parent, km, origin, here, behind)
                    continue
                while behind >= 0:
                    origin[behind] = origin[here]
                    km[behind] += km[here]
                    ahead, here, behind = here, behind, parent[behind]
                    parent[here] = ahead


cdef void break_ring(const int32_t[::1] slot, const uint8_t[::1] is_first_of_station,
                     int32_t[::1] parent, float[::1] km, int32_t[::1] origin, int32_t met,
                     int32_t behind) noexcept nogil:
    """Undo a path that met itself. A ring that is queued all round keeps the head that it had."""
    cdef int32_t before, here = met
    while behind >= 0:
        before = parent[behind]
        origin[behind], parent[behind] = UNSEEN, here
        here, behind = behind, before
    km[met] = 0
    if not is_first_of_station[met] and slot[met - 1] == slot[met] - 1:
        parent[met] = met - 1
    else:
        parent[met] = BEGINS


def total_spells(const int32_t[::1] slot, const float[::1] delay, const float[::1] km,
                 const int32_t[::1] origin, const int32_t[::1] spell_at,
                 const int32_t[::1] station_of_spell, int32_t[::1] head, int32_t[::1] stop,
                 float[::1] extent_km, double[::1] total):
    """Give each cell its head, and add it to the spell that its origin began."""
    cdef Py_ssize_t cell, spell
    with nogil:
        for cell in range(slot.shape[0]):
            if origin[cell] < 0:
                head[cell] = NO_QUEUE
                continue
            spell = spell_at[origin[cell]]
            head[cell] = station_of_spell[spell]
            stop[spell] = max(stop[spell], slot[cell] + 1)
            extent_km[spell] = max(extent_km[spell], km[cell])
            total[spell] += delay[cell]


def total_days(const int32_t[::1] slot, const float[::1] delay, const int32_t[::1] head,
               const int32_t[::1] day_of_slot, double[:, ::1] total):
    """Add each cell's delay to `total`, [head, day]."""
    cdef Py_ssize_t cell
    with nogil:
        for cell in range(slot.shape[0]):
            if head[cell] >= 0:
                total[head[cell], day_of_slot[slot[cell]]] += delay[cell]
