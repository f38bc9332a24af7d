"""The requests of a run: read from a file, or drawn at random."""
