"""Keeping and sharing work: links, studies, exports and scripts, and their toolbar."""
