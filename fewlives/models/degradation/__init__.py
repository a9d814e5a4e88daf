"""Models of readings that drift towards a threshold."""
