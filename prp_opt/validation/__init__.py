"""Comparisons, gaps, studies and statistics."""
