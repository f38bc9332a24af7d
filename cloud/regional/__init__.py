"""The clouds of `regional`, each of which serves one part of the city."""
