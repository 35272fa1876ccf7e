"""For methods and runners that use other processes, or other machines."""
