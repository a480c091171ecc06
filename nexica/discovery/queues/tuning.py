"""The constants of this stage, and why each has its value."""

from nexica.traffic.roads import NEIGHBOUR_KM

# A slot is slow under this share of the station's free-flow speed. Dense but moving traffic stays
# above it, and traffic that has broken down falls well below.
SLOW_SHARE = 0.75
# A road holds only so many vehicles, so no speed counts as under `SLOWEST_MPH` at a station's
# highest flow. With fewer vehicles a lower speed is believed, down to this.
CRAWL_MPH = 1.0
# Between two stop-and-go waves a station runs freely for up to this long, and is still in a queue.
LULL_MINUTES = 15
# A queue goes on over missing speeds for up to this long.
OUTAGE_MINUTES = 30
# Traffic that leaves a bottleneck takes a while to speed up. So a station that stays over the first
# share of free flow does not hold up one that is slower than it by the second.
MILD_SHARE, RECOVERY_SHARE = 0.6, 0.15
# Two slow stations farther apart than this may be in different queues. It is the distance of the
# PeMS bottleneck rule. Where stations are sparse it is so many spacings.
REACH_KM, REACH_SPACINGS = NEIGHBOUR_KM, 3
# Two stations that are each slow this much of the time often overlap by chance. They share a queue
# only if the odds of one being slow are so many times higher while the other is. A common rush hour
# gives less, and freeway neighbours give far more.
OFTEN_SLOW, SPILLBACK_ODDS = 0.1, 4.0
# The spacing that is assumed where the road graph has no distances.
USUAL_SPACING_KM = 1.0
# Waves travel upstream at 15 to 20 km/h. A front that moves slower than this is a bottleneck.
SLOWEST_WAVE_KMH = 12.0

# Times of day are compared in bins of this length.
BIN_MINUTES = 15
# A queue recurs if its head has one at that time on this share of the other like days, and on so
# many of them. A place with an incident every second day, at any hour, stays under it.
RECURRING_SHARE, RECURRING_DAYS = 1 / 3, 2
# Or on that day of the week, in this share of the other weeks and so many of them.
WEEKLY_SHARE, WEEKLY_DAYS = 0.6, 3
# A second peak is listed if it has this share of the days of the first.
LEAST_PEAK = 0.25
# An incident is logged some minutes after it happens, and its queue takes some to reach a station.
INCIDENT_MARGIN_MINUTES = 15
# Logs are full of small incidents. One takes the blame for a queue that would have come anyway
# only if that queue cost this many times the place's usual one.
INCIDENT_EXCESS = 2.0
# Traffic is turned off a closed road up to this many stations before the first that is empty, and
# lanes are coned off before it empties.
CLOSURE_STATIONS, CLOSURE_MARGIN_MINUTES = 4, 90
# A place owes its rank to chance if its two worst days hold more than this share of its worth.
ONE_OFF_SHARE = 0.5

# A bottleneck lies past its head, and the next station may stand in it. If that is this near, it is
# widened too.
WORKS_KM = 1.6
# The replay follows the vehicles that are let go for this far, which is longer than most trips.
HORIZON_KM = 40.0
# The count of waiting vehicles swings in stop-and-go traffic. A queued station that is ahead of
# the record loses that lead over this time, and not in the first dip.
LEAD_MEMORY_MINUTES = 30
# In a lull a head is taken to pass only this share of its capacity, so that it has room for more
# when it is plainly short of traffic, and not whenever its count dips.
LULL_CAPACITY = 0.9
# Detectors that count the same vehicles differ by this share, so a smaller loss is no ramp.
COUNT_ERROR = 0.05
# A head's flow shows its capacity if it is this near its highest. Lower flows are incidents'.
NEAR_HIGHEST = 0.85
# Of those flows, which must cover this time, this quantile is taken: a road carries more before it
# breaks down than after.
FEWEST_DISCHARGE_MINUTES, DISCHARGE_QUANTILE = 30, 0.75
# That is its capacity only if it heads a queue in this share of all slots with such a flow, or does
# so on this share of all days. A station that carries as much every day with no trouble is only
# metered by a bottleneck nearby.
BREAKDOWN_SHARE, BREAKDOWN_DAYS = 0.1, 0.25
# The low, central and high guess at a capacity. If the station has headed queues, as shares of its
# flow then. If not, as shares of its highest flow, which says only that the capacity is higher.
SEEN_CAPACITY = (0.97, 1.0, 1.03)
UNSEEN_CAPACITY = (1.05, 1.3, 2.0)
# Detectors miss delay between them and on ramps, more often than they count too much. These are the
# mean and spread of the logarithm of true over predicted saving, set so that the interval holds the
# truth about as often as it claims in simulation (bench/savings.py).
MEASUREMENT_BIAS, MEASUREMENT_SPREAD = 0.1, 0.35

# The places with the most delay are replayed on every day. The others, on which no choice is likely
# to turn, on so many days: a state's year would otherwise take many minutes.
PLACES_IN_FULL, SAMPLED_DAYS = 200, 10
# The next place to queue is named if it would take over this share of the mended one's delay.
NEXT_SHARE = 0.05

LEVEL, N_RESAMPLES = 0.9, 400

# US dollars for one vehicle-hour. Counting the driver alone keeps it on the low side.
VALUE_OF_TIME = 21.10
VALUE_OF_TIME_SOURCE = (
    "US DOT Benefit-Cost Analysis Guidance, 2025: $21.10 per person-hour in 2023 dollars, "
    "with one person per vehicle"
)
