"""Readers: each turns a file into a `SourceTable`, and trusts nothing in it."""
