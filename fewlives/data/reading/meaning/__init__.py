"""What one cell says: a header, a number, a life, a date or a status."""
