"""Electric taxis, and the stations at which they charge."""
