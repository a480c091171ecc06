"""From readings to links, cascades and sources."""
