"""Values with their dates, from an array, a frame or a grid. Nothing here opens a file."""
