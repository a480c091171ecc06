"""What the readings say of the road: its graph, its doubtful detectors and its closures."""
