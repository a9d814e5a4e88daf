"""Checks of a fit: against its data, against its assumptions, and of the engine itself."""
