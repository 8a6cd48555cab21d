"""A study and its tables in one zip, described as a Frictionless data package."""
