"""What a method is given beside its problem, and what it answers."""
