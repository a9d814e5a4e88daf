"""Whatever was not used is shown to be harmless, or is refused, or becomes a doubt."""
