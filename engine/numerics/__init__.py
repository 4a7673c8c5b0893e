"""Log-determinants, traces, least squares and compiled loops."""
