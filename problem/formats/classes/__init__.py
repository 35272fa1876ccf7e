"""Reads the table of classes of drivers, and the trips that it names."""
