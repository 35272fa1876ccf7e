"""What is known of optima without any run: stored entries, constructions, and what each says of a case."""
