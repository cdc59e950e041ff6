"""Figures from Federal Reserve Bank of Philadelphia Working Paper 09-33. Its tables have three decimals."""

from ..equations import Economy

_ONLY_QUITS = Economy(tau=0.0, p_d=0.115, d=0.109, kappa=0.035)  # footnotes 29 and 34

ECONOMIES = {
    "benchmark": Economy(),
    "low alpha": Economy(alpha=0.4, tau=0.1345, kappa=0.0222, p_d=0.0465, d=0.1882, rho_x=0.99, sigma_x=0.05),
    "low eta": Economy(eta=0.5, tau=0.1564, kappa=0.0129),
    "high psi": Economy(psi=0.6, mu=0.1273, tau=0.0897, kappa=0.0074, d=0.2158),
    "quits only": _ONLY_QUITS,
    "quits only, other reading": _ONLY_QUITS._replace(tau=Economy().tau, kappa=0.0035),
    "layoffs only": Economy(tau=0.0, p_d=0.0, kappa=0.007),  # not printed: this kappa gives the 4.5% a month of Table 6
}
NO_LAYOFFS = ("quits only", "quits only, other reading")
CALIBRATIONS = ("benchmark", "low alpha", "low eta", "high psi")

LABELS = {
    "eu_flow": "E-to-U flow",
    "ue_flow": "U-to-E flow",
    "separation_rate": "separation rate",
    "finding_rate": "job-finding rate",
    "destruction_rate": "job destruction rate",
    "creation_rate": "job creation rate",
    "unemployment_rate": "unemployment rate",
    "vacancies": "vacancies",
    "total_separation_rate": "total separation rate",
    "weekly_destruction": "weekly job destruction",
    "weekly_creation": "weekly job creation",
    "job_flow_rate": "job flow rate",
    "job_flow_persistence": "persistence of job creation",
    "b_to_productivity": "b over output per worker",
}

TABLE_3 = {
    "separation_rate": 0.014,
    "finding_rate": 0.242,
    "unemployment_rate": 0.053,
    "total_separation_rate": 0.045,
    "job_flow_rate": 0.081,
    "job_flow_persistence": 0.730,
    "b_to_productivity": 0.830,
}
LABOUR_FORCE = dict(zip(CALIBRATIONS, ("11.472", "2.4327", "8.1544", "10.220"), strict=True))
B_TO_PRODUCTIVITY = {"low alpha": 0.635, "low eta": 0.770, "high psi": 0.830}

NODES = 75
TABLE_4 = {
    "below −0.2": 0.159,
    "−0.2 to −0.05": 0.194,
    "−0.05 to −0.02": 0.044,
    "−0.02 to 0": 0.023,
    "no change": 0.157,
    "0 to 0.02": 0.020,
    "0.02 to 0.05": 0.045,
    "0.05 to 0.2": 0.169,
    "above 0.2": 0.190,
}

# Each row runs through CALIBRATIONS.
TABLE_5 = {
    "sd": {
        "eu_flow": (0.077, 0.042, 0.092, 0.080),
        "ue_flow": (0.043, 0.023, 0.052, 0.046),
        "separation_rate": (0.078, 0.043, 0.093, 0.082),
        "finding_rate": (0.084, 0.046, 0.098, 0.079),
        "destruction_rate": (0.058, 0.031, 0.069, 0.058),
        "creation_rate": (0.059, 0.030, 0.068, 0.055),
        "unemployment_rate": (0.107, 0.059, 0.127, 0.108),
        "vacancies": (0.124, 0.066, 0.144, 0.157),
    },
    "relative sd": {
        "eu_flow": (3.910, 3.148, 4.321, 4.143),
        "ue_flow": (2.206, 1.738, 2.452, 2.355),
        "separation_rate": (3.957, 3.197, 4.386, 4.237),
        "finding_rate": (4.287, 3.412, 4.612, 4.084),
        "destruction_rate": (2.963, 2.302, 3.233, 2.999),
        "creation_rate": (2.980, 2.262, 3.209, 2.867),
        "unemployment_rate": (5.444, 4.434, 5.974, 5.580),
        "vacancies": (6.318, 4.973, 6.778, 8.136),
    },
    "correlation": {
        "eu_flow": (-0.280, -0.377, -0.287, -0.358),
        "ue_flow": (-0.344, -0.338, -0.387, -0.467),
        "separation_rate": (-0.452, -0.538, -0.454, -0.510),
        "finding_rate": (0.970, 0.987, 0.965, 0.971),
        "destruction_rate": (-0.257, -0.344, -0.249, -0.288),
        "creation_rate": (0.124, 0.192, 0.102, 0.095),
        "unemployment_rate": (-0.985, -0.977, -0.983, -0.985),
        "vacancies": (0.875, 0.915, 0.866, 0.906),
    },
}
BEVERIDGE = -0.86
TO_PRODUCTIVITY = {"unemployment_rate": 15.9, "vacancies": 18.4}  # footnote 26

TABLE_6 = {
    "benchmark": {"separations": -0.130, "hires": 0.228},
    "quits only": {"separations": 0.503, "hires": 0.382},
    "layoffs only": {"separations": -0.448, "hires": -0.456},
}
TABLE_8 = {
    "relative sd": {"weekly_destruction": 2.390, "weekly_creation": 2.532},
    "correlation": {"weekly_destruction": -0.294, "weekly_creation": 0.091},
}
_NINE = ("destruction_rate", "creation_rate", "total_separation_rate", "finding_rate")
TABLE_9 = {
    "sd": dict(zip(_NINE, (0.046, 0.081, 0.008, 0.088), strict=True)),
    "relative sd": dict(zip(_NINE, (2.432, 4.232, 0.433, 4.640), strict=True)),
    "correlation": dict(zip(_NINE, (-0.313, 0.227, -0.927, 0.913), strict=True)),
}

# R² by degree and variable.
APPENDIX_B = {(1, "employment"): 0.9998, (1, "vacancies"): 0.9672, (3, "employment"): 0.9999, (3, "vacancies"): 0.9958}
