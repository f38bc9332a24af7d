"""Speed and scale. docs/performance.md gives the figures that this prints, and their method."""
