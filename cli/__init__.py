"""The symloss command. It holds no mathematics."""
