"""The verdicts on a manuscript that is read by itself."""
