"""Figures. Each module's `draw(tables, study)` reads only tables and does no physics."""
