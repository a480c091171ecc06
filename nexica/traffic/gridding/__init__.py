"""From rows of readings to one table on the time grid."""
