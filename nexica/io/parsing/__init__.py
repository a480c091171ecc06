"""What cells, timestamps, headings and units mean."""
