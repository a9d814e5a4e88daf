"""Text, workbooks and frames, each as a grid of cells."""
