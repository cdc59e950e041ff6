"""Figures and the report. They read a run's stored results alone, and so never need its model."""
