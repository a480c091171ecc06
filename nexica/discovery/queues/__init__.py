"""All the delay, the places that cause it, and what mending each would save."""
