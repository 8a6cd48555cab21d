"""The sections that each switch an analysis on."""
