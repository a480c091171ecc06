"""Which columns of a table hold its times, its stations and its speeds."""
