"""What the other folders share: periods, the catalogue of series, kinds of argument, API keys and atomic writes."""
