"""Reading and checking data; distances, contiguity and formulas."""
