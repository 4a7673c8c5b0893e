"""Readers: each turns a file into a `Table`, and trusts nothing in it."""
