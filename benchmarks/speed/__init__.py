"""Speed and scale. docs/findings/performance.md gives the figures that this prints, and their method."""
