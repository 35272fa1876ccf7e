"""The numbers of a link, from whichever columns and units its table has."""
