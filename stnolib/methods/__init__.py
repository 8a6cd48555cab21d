"""Questions put to a system: its rest, how a run ends, and how far a state can be followed."""
