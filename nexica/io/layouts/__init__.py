"""How each source arranges its readings in a table: one module per source."""
