"""Uploads: receiving files, previewing how they read, and accepting them."""
