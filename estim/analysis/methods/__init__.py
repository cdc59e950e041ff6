"""The methods that the commands are built from."""
