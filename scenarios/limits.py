"""The largest inputs. Each is well above real use, and stops a slip from using all memory."""

MOST_EDGES = 1_000_000
MOST_MAP_BYTES = 5_000_000_000
MOST_DOWNLOAD_KM2 = 2_500
MOST_ROWS = 500_000_000
MOST_TABLE_BYTES = 100_000_000_000
MOST_REQUESTS = 2_000_000
MOST_BACKGROUND_CARS = 200_000
