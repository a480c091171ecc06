"""The thresholds of the checks, with their reasons. Speeds are shares of the free-flow speed."""

# The sample. A fault matters only if it lasts, so three of each weekday show it.
SAMPLED_DAYS = 21
SHORTEST_STEP_MINUTES = 5  # finer speeds are averaged: they are mostly noise
LEAST_SPEEDS_A_DAY = 8
LEAST_DAYS = 3  # on fewer, an incident or roadworks would look like a fault

# Neighbours. Beyond this distance, or across the signals of a street, they may differ freely.
FURTHEST_NEIGHBOUR_KM = 25.0
MOST_PASSED_OVER = 8  # stations in a row that cannot bear witness
SLOWEST_HIGHWAY_KMH = 80.0
SAME_PLACE_KM = 0.05  # postmiles do not order stations that are closer
QUEUED = 0.75

# Stuck. A day is flat if its speeds vary under this share of what free flow does nearby...
FLAT_SHARE = 0.3
FLAT_AT_MOST = 0.025  # ...and by less than this, since free flow on a street varies widely
STUCK_ALWAYS = 0.8  # of the days
STUCK_AT_TIMES = 0.25  # of the days, if on the others it varies as its neighbours do

# Biased, as logarithms of a ratio. Sound freeway neighbours differ by about 0.03, seldom by 0.1.
BIAS = 0.11
BIAS_AGAINST_EACH = 0.06  # so a change of speed limit, which one neighbour shares, is no bias
BIAS_AT_AN_END = 0.13  # where both witnesses are on one side
BIAS_IN_SPREADS = 3.0  # of the differences between all neighbours, where those are wide
# A station that reads low by less than this is a narrow place, and not faulty, if it heads queues:
# it and the one behind are under the first share of free flow, and the one ahead is over the
# second, for the third share of the time.
NARROW_BIAS = 0.18
HEAD_SLOW, HEAD_FREE, HEAD_SHARE = 0.65, 0.75, 0.01

# Slow alone.
SLOW = 0.65
FASTER_BY = 0.2  # a free neighbour is this much faster, and not queued
ALONE, ALONE_IF_SWITCHED = 0.8, 0.3  # of a spell's slots
ALONE_DAYS = 0.25  # of the days
SHORTEST_SPELL_MINUTES = 30
PASSING_MINUTES = 20  # in which a moving jam gets from one station to the next
ODD_HOUR_DAYS = 0.3  # of the days at most on which it is slow at an hour that is no peak of its own
ANY_HOUR_DAYS = 1 / 3  # of the days; even the worst places have fewer long incidents
SUDDEN_JUMP = 0.25  # from one slot to the next; at the edges of real queues it is about 0.15
SUDDEN_SHARE = 0.2  # of its spells at most, at a station whose queues are gradual
GRADUAL_STATIONS, LEAST_GRADUAL_STATIONS = 0.6, 4  # of those with queues, and in number
SHORTEST_QUEUE_KM = 0.15  # a neighbour this close upstream stands in any queue
# Demand varies by some percent between days, which in an hour is a kilometre of queue.
LONG_SPELL_MINUTES, LONG_SPELL_MINUTES_PER_KM = 60, 45
UNKNOWN_GAP_KM = 2.5
QUIET_HOURS = (20.5, 5.0)  # from, until
PEAK_FLOW_QUANTILE = 0.98
LIGHT_FLOW = 0.5  # of the peak flow
CAPACITY_DROP = 1.05  # a bottleneck carries about this much more before it queues than after
HEADING_SHARE = 0.3  # of the time alone: a station that heads longer queues so often is real

# Misplaced, by the correlation of ten-minute changes in speed. Neighbours have 0.3 to 0.8.
CHANGE_MINUTES = 10
LARGEST_CHANGE = 0.03  # clipping keeps the few queues from outweighing the many small changes
AGREEING, UNRELATED = 0.25, 0.08
AGREEING_STATIONS = 0.8  # of those with a close neighbour; some sources have no such changes
CHANCE, CHANCE_ERRORS = 0.12, 6.0  # the correlation, or in short records the standard errors
TIMES_BETTER = 2.5  # than with its neighbours, and than with stations anywhere
ANYWHERE_QUANTILE = 0.5
NEAR_KM = 3.0  # within which stations share their traffic, also across an interchange
MOST_SEARCHES = 128  # for a station's true place, which keeps the cost linear in stations

# Closures. Flows are shares of the usual flow at that time of day.
EMPTY = 0.1
OPEN = 0.3  # in between, a closure neither starts nor ends
CLOSED = 0.06  # over the whole closure; a holiday morning has twice that
PLENTY_AN_HOUR = 120  # vehicles
LEAST_MISSING_VEHICLES = 200
SHORTEST_CLOSURE_MINUTES = 30
LONGEST_SILENCE_HOURS = 25  # PeMS withholds whole days on which a station counted too little
WEEKEND_FLOW = 1 / 3  # of a weekday's at the least, for records with too few weekends to tell
DIVERTED = 0.7  # a neighbour with less has lost traffic to the closure
TRICKLE = 0.1  # of the slots: a detector that counts a vehicle so often is alive
FURTHEST_DIVERSION_KM = 10.0
NO_RAMPS_KM = 0.3  # traffic cannot leave or join the road within this
QUEUED_SHARE = 0.25  # of the slots: a neighbour upstream that is slow so often is held up by it
