"""What problems and results look like as text."""
