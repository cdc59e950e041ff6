"""A model that is stated once, by its equations, and every solution of it."""
