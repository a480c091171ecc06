"""The parts of the traffic simulator: the roads, what befalls them, and how traffic moves."""
