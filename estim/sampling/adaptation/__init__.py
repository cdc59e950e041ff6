"""What is learnt about a posterior before any draw is kept."""
