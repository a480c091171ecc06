"""Testing links among events, and telling direct links from indirect ones."""
