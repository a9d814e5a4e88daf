"""Models of life: one sample, groups, competing modes, and life against stress."""
