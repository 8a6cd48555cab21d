"""Time integration in reduced units: equations, stepper, observers. No files and no units."""
