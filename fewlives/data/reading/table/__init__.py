"""Where in a grid the table lies: its header, its body and what surrounds them."""
