"""The tuning constants of the road graph that the readings give, with their reasons.

A z is in standard deviations of chance. Agreement is the z that two stations show the same
ripples, and lead the z that ripples pass them in a given order.
"""

# Driving order. On 26 real carriageways, at steps of 5 to 60 minutes, no wrong lead reached 2.5.
SURE_LEAD = 4.0  # overrules the positions
LIKELY_LEAD = 2.5  # overrules the custom of postmiles
# A row of stations with no direction is one carriageway if this share of its steps agree.
AGREEING_SHARE = 0.75

# Neighbours agree at 10 to 40. Among thousands of unrelated pairs, chance reaches about 4.
LEAST_AGREEMENT = 4.0
LONGEST_EDGE_KM = 10.0  # ripples fade within about one slot's drive
# A branch joins a line only where it agrees at least this share as well as their best matches do.
LEAST_BRANCH_SHARE = 0.3

# Merges and interchanges. Stations stand up to 2 km apart, so one lies this near to a junction.
JUNCTION_KM = 2.0
JUNCTION_AGREEMENT, JUNCTION_LEAD = 5.0, 2.0  # each could be chance or weather, but not both
# Changes in a branch's flow must explain this much of what the main line gains, as a correlation.
# Real stations over 15 km apart stay under 0.09.
LEAST_FLOW_CORRELATION = 0.15
LEAST_FLOW_Z = 5.0  # for short records; successive changes share a count, so it is worth about 4

SAMPLED_SLOTS = 2**14  # of flows and of queues: eight weeks at five minutes, and more adds nothing

# Daily queues. A station has one if this share of its queued slots are queued a week later too.
QUEUED = 0.6  # of free flow, which a busy road without a queue stays above
GROWTH_MINUTES = 30  # a growing queue reaches the next station within this
DAILY_SHARE = 0.3
FEWEST_QUEUED = 12  # slots, under which a count shows nothing
MOST_OUTSIDE = 0.05  # of a station's queued slots: speeds that hover at the threshold
LEAST_OVERLAP = 0.4  # a much shorter queue would fit into any other of the same rush hour
TIMES_CLOSER = 5.0  # than to the same station a week later, since all queues follow the clock
