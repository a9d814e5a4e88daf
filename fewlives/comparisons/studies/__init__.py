"""Simulation studies: their plan, how they are run, and their result."""
