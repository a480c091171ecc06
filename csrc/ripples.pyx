"""The signs of bumps in free flow, and of changes of speed in queues."""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef extern from "ripples.h" nogil:
    ctypedef struct nx_ripple_rules:
        Py_ssize_t width
        float queue_speed, least_bump, smallest_bump, least_queue_ratio

    void nx_read_ripples(int tier, const float* speeds, Py_ssize_t n_words,
                         const nx_ripple_rules* rules, float* bumps, uint64_t* in_free_flow,
                         uint64_t* in_queues)


def read_signs(
    int tier, const float[:, ::1] speeds, const float[::1] queue_speed,
    const float[::1] smallest_bump, Py_ssize_t width, float least_bump, float least_queue_ratio,
    float[:, ::1] scratch, uint64_t[:, :, ::1] in_free_flow, uint64_t[:, :, ::1] in_queues,
):
    """Fill both kinds of sign for each row of `speeds`; csrc/ripples.h describes the rules.

    `scratch` is two rows of NaN, each `width` + 1 longer than the slots that the signs can hold.
    """
    cdef Py_ssize_t row
    cdef nx_ripple_rules rules
    rules.width, rules.least_bump, rules.least_queue_ratio = width, least_bump, least_queue_ratio
    with nogil:
        for row in range(speeds.shape[0]):
            rules.queue_speed, rules.smallest_bump = queue_speed[row], smallest_bump[row]
            memcpy(&scratch[0, 0], &speeds[row, 0], speeds.shape[1] * sizeof(float))
            nx_read_ripples(tier, &scratch[0, 0], in_queues.shape[2], &rules, &scratch[1, 0],
                            &in_free_flow[row, 0, 0], &in_queues[row, 0, 0])
