"""A pair against time: series, and the decay of a kick."""
