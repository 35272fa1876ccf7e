"""One call of a method: its clock, its trace, its failures, and the fields of its result."""
