"""Tables of text, and the formats that they are written in. Nothing here knows of runs."""
