"""What the other folders share: periods, the catalogue of series, API keys and safe writing to disk."""
