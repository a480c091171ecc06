"""What can be asked for by name. The command line reads this before it loads anything heavy."""

EXPERIMENTS = (
    "methods",
    "pairs",
    "later_weeks",
    "predictors",
    "count_subsets",
    "grid",
    "imbalance",
)
SLOW_BASELINES = ("dynotears", "pcmci", "f-pcmci")
