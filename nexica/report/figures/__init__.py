"""What each figure shows, worked out once for the page and for matplotlib."""
