"""Comparing Ws, diagnosing one, and searching for the best."""
