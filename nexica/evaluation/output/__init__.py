"""What a study writes: its page, its CSV files and its plots."""
