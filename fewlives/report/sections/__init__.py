"""The sections of a report. They hold tables and pictures, each with a line on how to read it."""
