"""What the symbols of a statement stand for."""
