"""Before and after: what changed between two sets of days, place by place."""
