"""Results and tables as text, HTML and pictures."""
