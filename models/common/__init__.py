"""What several papers' models share."""
