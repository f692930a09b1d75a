"""How large an input may be. Each limit is far above real use, and is checked before the work that it bounds."""

MAX_FILE_BYTES = 200_000_000
MAX_YAML_BYTES = 20_000_000  # YAML is read up to a hundred times slower than JSON
MAX_SHEET_BYTES = 50_000_000
MAX_DEPTH = 40
MAX_ALIASED_VALUES = 1_000_000
MAX_INCLUDES = 500
MAX_INCLUDE_DEPTH = 20

MAX_STATION_TRACKS = 100_000
MAX_LINES_AT_AN_END = 100
MAX_BLOCKS_OF_A_LINE = 2_000
MAX_BLOCKS = 250_000
MAX_ITEMS_ON_A_TRACK = 10_000

MAX_TRAINS = 200_000
MAX_ROUTE_POINTS = 2_000
MAX_PASSAGES = 30_000_000  # of a train over a piece of track; the simulator has a row for each
