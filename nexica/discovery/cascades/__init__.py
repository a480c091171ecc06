"""How each unexpected slowdown spread, and where it began."""
