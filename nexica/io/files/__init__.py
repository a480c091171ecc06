"""Finding, opening and combining the files that a user names."""
