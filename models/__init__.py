"""The papers' models, one package each: economics only."""
