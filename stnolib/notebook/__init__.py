"""The exported functions that need no workflow."""
