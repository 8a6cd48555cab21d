"""What the two sections on pendulums share, and the exported pendulums."""
