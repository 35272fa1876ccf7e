"""The largest input that ktoll accepts."""

MAX_LINKS = 1_000_000
MAX_ZONES = 20_000
MAX_CLASSES = 50
AVERSION_SPREAD = 1e4  # of two classes that pay: a toll that moves one must not drown the other's time in rounding
MAX_OD_PAIRS = 100_000_000  # about what the largest text file can list; a packed matrix could hold more
MAX_FILE_BYTES = 2 * 10**9
MAX_LINE_CHARACTERS = 10_000_000
# Products of a few such numbers still fit a double; no real time, capacity or demand comes near.
MAX_MAGNITUDE = 1e30
MAX_POWER = 100.0
ELASTICITY_RANGE = (1e-12, 1e3)  # beyond it, the trips that are made or not made drown in the rounding of the others
MAX_NESTING = 64  # of lists and tables in JSON and TOML: far short of what Python can print or compare
MAX_DIGITS = 100  # of a whole number in JSON and TOML: far short of what a float can hold
