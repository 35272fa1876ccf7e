"""Sets runs against what is known, and keeps the file of the best known. Methods never read it."""
