"""The meanings that a notation file gives."""
