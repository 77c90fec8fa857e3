"""Tables: the file, interpolation, and the laws in n."""
