"""Files and frames in, test data out; and a clean CSV back."""

from fewlives.data.reading.reader import explain, read
from fewlives.data.reading.writing import csv_text, write

__all__ = ["csv_text", "explain", "read", "write"]
