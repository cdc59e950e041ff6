"""Morales-Jiménez (2022): the Burdett-Mortensen job ladder in a real business cycle model, to first order."""

from .declaration import common, model, mpv, value_hiring, value_vacancy, wage_vacancy

__all__ = ["common", "model", "mpv", "value_hiring", "value_vacancy", "wage_vacancy"]
