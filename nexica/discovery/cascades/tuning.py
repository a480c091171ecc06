"""The tuning constants of tracing and ranking, with their reasons."""

# Links over an impossible distance. A queue's tail moves upstream at 15 to 25 km/h, and the limit
# is twice that. Any other way, nothing outruns the vehicles.
FASTEST_QUEUE_KMH = 50.0
FASTEST_TRAFFIC_KMH = 130.0

# So many stations downstream may pass a queue on without a link, as one or two may not report.
N_NEIGHBOURS = 3

# Neighbours on a road are taken to pass queues on, unless the strength is surely under this.
MIN_ROAD_STRENGTH = 0.05
GRACE_MINUTES = 10  # a queue's tail still moves upstream for about this long after its head clears

# Shared conditions can make a weak link, and one wrong parent takes a whole cascade with it. So a
# trigger must be this many times the background, unless the road shows how a queue would get there.
MIN_ODDS = 3.0

# The walk to the head of a queue, in shares of free flow: a station under the first is in a queue,
# and a rise by the second ends one.
QUEUED, RECOVERY = 0.6, 0.15
MIN_QUEUE_TRIGGER = 0.1  # off the road graph, the walk follows only links at least this strong
# A queue may stand for an hour before it reaches the next station, and then no test sees a link.
# If this share of a station's slowdowns begin with a queue just downstream, they join that queue.
USUALLY_JOINS = 0.5
# On streets something is always slow. A station with this many slowdowns is held up by the next
# only if they meet a queue there this many times as often as any other moment would.
ENOUGH_SLOWDOWNS, OVER_CHANCE = 20, 2.0

# A closure is seen once its road has emptied, which may be this long after its queue began.
CLOSURE_MARGIN_MINUTES = 30

# 95% intervals of ranks. With this many draws of days, each end rests on ten of them.
N_RESAMPLES, RANK_LEVEL = 400, 0.95
