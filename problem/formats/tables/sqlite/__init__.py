"""Tables in SQLite files, such as AequilibraE's projects and GeoPackages."""
