"""The array API: check the input, split the work over threads, call a kernel."""
