"""The tuning constants of calibrated links, with their reasons.

A z is in standard deviations of chance. The test that `find_links` shares has its own constants, in
`nexica.core.links`.
"""

# The background hazard.
SMOOTHING_MINUTES = 120  # about a rush hour, and much longer than a link's lags
PRIOR_DAYS = 6  # a profile is shrunk to the station's mean as if that had been seen on these days
PEAK_MINUTES, PEAK_Z = 15, 2.0  # a peak this narrow and this clear is kept through the smoothing
MOST_HAZARD = 0.9  # no onset is certain
# So many stations within so few minutes is weather or a fault in the feed: no queue is that fast.
SURGE_MINUTES, SURGE_STATIONS, SURGE_SHARE = 15, 7, 1 / 3

# The test of one pair.
BURST_MINUTES = 40  # how long one slowdown may flicker across the threshold
ADJACENT_MINUTES = 15  # a queue reaches the next station within this
WEAKEST_ADJACENT = 0.05  # the largest p-value that an adjacent pair's weight may let through
PRIOR_ONSETS = 5.0  # a few by chance, in the flanks or the pool, must not raise the hazard much
POOLED_EXCESS = 3.0  # a z; a pair with more may be a link, and must not raise the hazard of others

# Ripples.
RIPPLE_MINUTES = 5  # finer speeds are averaged, so that a ripple passes both neighbours in one step
BUMP_MINUTES = 10  # the shortest rise and fall that five-minute speeds show apart from a trend
QUEUE_SHARE = 0.75  # of the free-flow speed: under it is a queue, and over it free flow
LEAST_BUMP = 0.5  # of the station's mean bump; the sign of a smaller one is mostly noise
LEAST_BUMP_SHARE = 0.006  # of the free-flow speed; rounding and smooth trends stay under it
LEAST_QUEUE_RATIO = 1.05  # a smaller change of speed in a queue may be rounding

# Adjacency.
N_CANDIDATES = 16  # matches kept for each station: as far as ripples carry on a dense freeway
N_ADJACENT = 8  # of those, the ones that count as beside it: about four on each side
BUMP_SPREAD = 1.25  # of z between unrelated stations; over 1, as successive bumps share speeds
FALSE_RIPPLES = 0.05  # the chance that any station without ripples passes for one with them
FEWEST_FOR_OFFSET = 8  # among fewer stations, what most of them share may well be the road
CHANCE_Z = 3.0  # a pair that agrees this much has its lead halved, as it may be a chance match
ADJACENT_Z = 4.0  # an agreement that chance seldom reaches among a station's candidates
WEAK_Z = 5.0  # matches weaker than this have little say in what is heard at second hand
SECOND_HAND = 2.0  # the weight of a station's own neighbours, who place a noisy one better than it
MOST_FREE_LEAD = 8.0  # so that ripples in free flow cannot overrule plain evidence from queues
USUAL_CLOSENESS = 60.0  # of a station and its best match, on five-minute freeway speeds

# Scores.
EXCESS_WEIGHT = 2.0  # onsets are far fewer than ripples, and are what a link is about
NOTABLE_EXCESS = 3.0  # from here on, a pair's queues are read even if its free flow says nothing
CHANCE_EXCESS = 4.0  # what chance can give the two directions together
DECISIVE_ONE_WAY = 3.0  # as an excess of 7 against 1, which no ripples may reverse
LOG_ODDS_PER_LEAD = 0.5  # cautious, as the leads that are pooled are not independent
SURE_DOWNSTREAM, SURE_EXCESS = 3.0, 2.0  # either gives a direction that chance seldom would

# The choice of links. Most true links join adjacent stations, and most of those are found by the
# keener of their two tests, so the error rate is spent there.
ADJACENT_SHARE = 0.75  # of the error rate, once there are as many adjacent pairs as stations
KEEN_SHARE = 0.75  # of the adjacent pairs' share
MILD_DEPTH = 0.5  # of alpha: several times the onsets, and still clear of a freeway's noise

# Dips, for known neighbours without ripples.
DIP_MINUTES = 10  # a queue crosses a segment within this
DIP_BACKGROUND_MINUTES = 240  # no longer than most weather
DEEPEST_DIP = 0.7  # in the logarithm, so half the speed: one parked vehicle must not decide
