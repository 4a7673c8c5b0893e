"""Tests on an estimate."""
