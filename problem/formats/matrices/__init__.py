"""Trips in the text matrices of planning tools."""
