"""The macrospin pair under thermal noise."""
