"""Text, HTML, LaTeX and pictures of plain labelled arrays."""
