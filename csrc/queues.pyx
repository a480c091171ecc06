"""Follow each queued slot downstream to the head of its queue.

A cell is one queued slot of one station. Cells are numbered by station, then by slot.
"""

from libc.stdint cimport int32_t, int64_t

include "no_parent.pxi"

# In place of a cell's queue, while it is being found.
cdef enum:
    NO_QUEUE = -1
    UNSEEN = -2
    ON_PATH = -3


def follow_parents(const int64_t[::1] first_cell, const int32_t[::1] slot, const int64_t[::1] order,
                   int32_t[::1] parent, float[::1] km, int32_t[::1] origin):
    """Set `origin` to the cell that began each cell's queue, or -1, and `km` to the way there.

    Return the number of cells that begin one. `order` has each station once. It is quickest if
    each comes after those downstream of it, since then a cell's parent already has its answer.
    """
    cdef Py_ssize_t k, cell, n_begun = 0, n_cells = slot.shape[0]
    cdef int32_t here, behind, ahead
    with nogil:
        for cell in range(n_cells):
            origin[cell] = UNSEEN
        for k in range(order.shape[0]):
            for cell in range(first_cell[order[k]], first_cell[order[k] + 1]):
                # A cell without a parent stands in for one, which saves an unforeseeable branch.
                here, ahead = <int32_t>cell, parent[cell]
                origin[cell] = UNSEEN + (ahead == BEGINS) * (here - UNSEEN) + (ahead == ALONE)
                ahead += (ahead < 0) * (here - ahead)
                origin[cell] = origin[ahead]
                km[cell] += km[ahead] * (origin[ahead] != UNSEEN)
        for cell in range(n_cells):
            while origin[cell] == UNSEEN:
                # On the way out each parent is turned around, to mark the way back.
                here, behind = <int32_t>cell, -1
                while origin[here] == UNSEEN and parent[here] >= 0:
                    ahead = parent[here]
                    origin[here], parent[here] = ON_PATH, behind
                    behind, here = here, ahead
                if origin[here] == UNSEEN:
                    origin[here] = here
                if origin[here] == ON_PATH:
                    break_ring(first_cell, slot, parent, km, origin, here, behind)
                    continue
                while behind >= 0:
                    origin[behind] = origin[here]
                    km[behind] += km[here]
                    ahead, here, behind = here, behind, parent[behind]
                    parent[here] = ahead
        for cell in range(n_cells):
            n_begun += parent[cell] == BEGINS
    return n_begun


cdef bint is_first_of_station(const int64_t[::1] first_cell, int64_t cell) noexcept nogil:
    cdef Py_ssize_t low = 0, high = first_cell.shape[0] - 1, middle
    while low < high:
        middle = (low + high) // 2
        if first_cell[middle] < cell:
            low = middle + 1
        else:
            high = middle
    return first_cell[low] == cell


cdef void break_ring(const int64_t[::1] first_cell, const int32_t[::1] slot,
                     int32_t[::1] parent, float[::1] km, int32_t[::1] origin, int32_t met,
                     int32_t behind) noexcept nogil:
    """Undo a path that met itself. A ring that is queued all round keeps the head that it had."""
    cdef int32_t before, here = met
    while behind >= 0:
        before = parent[behind]
        origin[behind], parent[behind] = UNSEEN, here
        here, behind = behind, before
    km[met] = 0
    if not is_first_of_station(first_cell, met) and slot[met - 1] == slot[met] - 1:
        parent[met] = met - 1
    else:
        parent[met] = BEGINS


def total_spells(const int64_t[::1] first_cell, const int32_t[::1] slot, const float[::1] delay,
                 const float[::1] km, int32_t[::1] parent, int32_t[::1] origin,
                 int32_t[:, ::1] spells, float[::1] extent_km, double[::1] total):
    """Add each cell to the spell that its origin began, and turn `origin` into the spell's station.

    A row of `spells` is (station, start, stop), and there is one to spare. The totals start at 0.
    `parent` is used up.
    """
    cdef Py_ssize_t station, cell
    cdef int32_t spell = 0
    cdef bint begins
    with nogil:
        for station in range(first_cell.shape[0] - 1):
            for cell in range(first_cell[station], first_cell[station + 1]):
                spells[spell, 0], spells[spell, 1] = <int32_t>station, slot[cell]
                begins, parent[cell] = parent[cell] == BEGINS, spell
                spell += begins
        for cell in range(slot.shape[0]):
            if origin[cell] >= 0:
                spell = parent[origin[cell]]
                origin[cell] = spells[spell, 0]
                spells[spell, 2] = max(spells[spell, 2], slot[cell] + 1)
                extent_km[spell] = max(extent_km[spell], km[cell])
                total[spell] += delay[cell]


def join_spells(Py_ssize_t lull, int32_t[:, ::1] spells, float[::1] extent_km, double[::1] total):
    """Make one queue of spells at one head with only a lull between, in place; return how many."""
    cdef Py_ssize_t spell, n = 0
    with nogil:
        for spell in range(spells.shape[0]):
            if n and spells[spell, 0] == spells[n - 1, 0] and spells[spell, 1] - spells[n - 1, 2] <= lull:
                spells[n - 1, 2] = max(spells[n - 1, 2], spells[spell, 2])
                extent_km[n - 1] = max(extent_km[n - 1], extent_km[spell])
                total[n - 1] += total[spell]
            else:
                spells[n, 0], spells[n, 1] = spells[spell, 0], spells[spell, 1]
                spells[n, 2], extent_km[n], total[n] = spells[spell, 2], extent_km[spell], total[spell]
                n += 1
    return n


def total_days(const int32_t[::1] slot, const float[::1] delay, const int32_t[::1] head,
               const int32_t[::1] day_of_slot, double[:, ::1] total):
    """Add each cell's delay to `total`, [head, day]."""
    cdef Py_ssize_t cell
    with nogil:
        for cell in range(slot.shape[0]):
            if head[cell] >= 0:
                total[head[cell], day_of_slot[slot[cell]]] += delay[cell]
