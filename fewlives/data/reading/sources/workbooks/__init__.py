"""Workbooks: the values of a sheet, and how each file format shows them."""
