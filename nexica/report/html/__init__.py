"""The HTML page: its templates, styles and scripts, and the tables and data that fill them."""
