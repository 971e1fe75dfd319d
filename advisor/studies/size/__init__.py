"""Sizing, rating and selection: from a case file to a filter that meets its duty."""
