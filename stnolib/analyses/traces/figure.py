"""The figures of `traces`."""
