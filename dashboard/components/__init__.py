"""Widgets, cards and HTML that the pages and the sidebar share."""
