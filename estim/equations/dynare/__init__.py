"""Dynare's model files, read into the declaration by equations. Nothing in a file is ever run."""
