"""Reduced theories, in reduced units, that need no time integration of the device."""
