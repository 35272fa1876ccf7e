"""Trips in the matrix formats of planning tools."""
