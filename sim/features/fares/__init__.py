"""What riders are quoted, and what they pay."""
