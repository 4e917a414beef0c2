"""Reading a model, and finding whether it is a law that can be used."""
