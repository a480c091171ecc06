"""Logged incidents as causes of slowdowns."""
