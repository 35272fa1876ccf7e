"""Helpers that know nothing of roads."""
