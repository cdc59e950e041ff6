"""Morales-Jiménez (2022): the Burdett-Mortensen job ladder in a real business cycle model, to first order."""

from . import economy
from .statespace import in_levels, in_logs

_NAME, _PAPER = "morales-jimenez", "Morales-Jiménez (2022): a job ladder"

model = in_logs(_NAME, f"{_PAPER} with wage posting and hiring costs", economy.WAGE_HIRING)
wage_vacancy = in_logs(f"{_NAME}-wage-vacancy", f"{_PAPER} with wage posting and vacancy costs", economy.WAGE_VACANCY)
value_hiring = in_logs(f"{_NAME}-value-hiring", f"{_PAPER} with value posting and hiring costs", economy.VALUE_HIRING)
value_vacancy = in_logs(
    f"{_NAME}-value-vacancy", f"{_PAPER} with value posting and vacancy costs", economy.VALUE_VACANCY
)
mpv = in_logs(
    f"{_NAME}-mpv",
    f"{_PAPER}, calibrated as by Moscarini and Postel-Vinay",
    economy.MPV,
    ("tfp", "separation"),
    {name: {"default": value, "fixed": False} for name, value in economy.MPV_SHOCKS.items()},
)
common = in_levels(f"{_NAME}-common", f"{_PAPER}, on the worker flows that all models share", economy.WAGE_HIRING)

__all__ = ["common", "model", "mpv", "value_hiring", "value_vacancy", "wage_vacancy"]
