"""Writers of link results and of whole instances."""
