"""What a person reads: the summary, the report and the description of a device."""
