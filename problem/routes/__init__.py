"""Where routes can run: the links and nodes of a network, without their times."""
