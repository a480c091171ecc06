"""Which stations slow which others."""
