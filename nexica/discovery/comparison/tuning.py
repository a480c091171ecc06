"""The constants of this stage, and why each has its value."""

# With fewer days on a side, no way of dealing them out is rare enough to show a change.
FEWEST_DAYS = 5
# Kinds of day, from Monday, and how many of a kind each side needs: two show its spread, and finer
# kinds cost more than they gain with under three. The first that loses no more days is used.
DAY_KINDS = (
    (("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"), 3),
    ((*["weekday"] * 5, "Saturday", "Sunday"), 3),
    ((*["weekday"] * 5, "weekend", "weekend"), 2),
)

# A slot is on record if this share of the usual number of stations report in it.
USUAL_STATIONS_SHARE = 0.5
# A day needs this share of the compared hours. Outside the busy ones a gap hides little delay, so
# an hour there has a lower weight.
WHOLE_DAY_SHARE, BUSY_HOURS, QUIET_WEIGHT = 0.95, range(6, 20), 0.25
# A station is out of order on a day with less than this share of its usual number of readings.
WHOLE_STATION_SHARE = 0.8
# A dead counter hides a station's delay, and so part of the queue of each head downstream. Missing
# speeds do too, and by default a station may lack this share of those.
MOST_DEAD_SHARE = 0.1
# A mile is 1.61 km. No work on a road changes a network's free-flow speed by even this much.
RATIO_OF_ANOTHER_UNIT = 1.4

LEVEL = 0.95
# All places get the first number of shuffles. Those that few of them beat get up to the second.
FIRST_SHUFFLES, MOST_SHUFFLES = 2_000, 200_000
ENOUGH_AS_EXTREME = 10
# A few weeks measure the likeness of one day to the next so roughly that more would be noise.
HIGHEST_AUTOCORRELATION = 0.6

# Traffic that is let go meets its next bottleneck within this distance, or has mostly left.
MOVE_KM = 20.0
# A queue can cost more at its new place than it did at the old one, but not so many times more.
MOST_RISE = 3.0
