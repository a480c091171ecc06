"""Plots, the HTML report and exports, drawn from results alone."""
