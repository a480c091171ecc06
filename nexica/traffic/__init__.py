"""The domain: time grid, readings, stations, road order and the simulator."""
