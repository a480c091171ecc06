"""The road graph: which station follows which, from metadata and from the speeds."""
