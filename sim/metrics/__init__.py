"""The catalogue of figures and columns, and how they are worked out and shown."""
