"""The meanings that a manuscript gives: definitions, domains and laws."""
