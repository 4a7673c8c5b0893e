"""Previews and caches for the dashboard. Nothing here is promised to users."""
