"""The figures in matplotlib. `nexica.plot` checks the arguments and calls these."""
