"""A run is a folder of open formats: what was asked, the data, a checkpoint, the results and a report."""
