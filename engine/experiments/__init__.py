"""Monte Carlo experiments: designs, the runner, and summaries."""
