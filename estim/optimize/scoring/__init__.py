"""The method of scoring, wherever a Gaussian filter can guide the search."""
