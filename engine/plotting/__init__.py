"""Figures of regions, weights and results, in HoloViews."""
