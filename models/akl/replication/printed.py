"""The paper's figures as it prints them, since the number of digits sets the rounding. Spaces separate them."""

# Table 2: mean, variance, skewness, kurtosis, and in levels the sd of the log.
MOMENTS = {
    ("levels", "jfr", "model"): "0.41035 5.0878e-3 -0.17903 2.5239 0.18269",
    ("levels", "jfr", "data"): "0.40889 3.4654e-3 -0.06588 2.4716 0.14791",
    ("levels", "jsr", "model"): "0.024264 3.3377e-6 1.3249 5.8007 0.07237",
    ("levels", "jsr", "data"): "0.024182 7.8797e-6 0.41964 3.59 0.11549",
    ("levels", "ur", "model"): "0.057916 1.7076e-4 0.82796 3.1125 0.21580",
    ("levels", "ur", "data"): "0.057972 1.7527e-4 0.81194 3.1629 0.21909",
    ("differences", "jfr", "model"): "2.0317e-4 4.7890e-4 -0.75695 7.99068",
    ("differences", "jfr", "data"): "4.141e-5 8.9366e-4 0.24748 4.5962",
    ("differences", "jsr", "model"): "-8.4964e-7 2.0056e-6 0.06678 4.8169",
    ("differences", "jsr", "data"): "2.121e-6 1.8127e-6 0.34898 4.8209",
    ("differences", "ur", "model"): "-2.1241e-5 2.1530e-6 1.1186 8.4804",
    ("differences", "ur", "data"): "-2.1565e-5 3.4597e-6 0.67442 5.2748",
}

# Tables 3 and 9: persistence and innovation variance of quarterly productivity.
PRODUCTIVITY = {
    "data": "0.954945 0.424741e-4",
    "akl": "0.925191 0.493543e-4",
    "akl-no-floor": "0.947115 0.4349e-4",
    "akl-no-firing-cost": "0.930345 0.5279e-4",
    "akl-uniform": "0.917632 0.5560e-4",
}

# Table 4: unemployment in percent, 16 months before each of its peaks.
BEFORE_PEAKS = {
    "1958-06": "4.9870", "1961-03": "6.2125", "1970-11": "3.8001", "1975-04": "4.7635", "1980-06": "4.8765",
    "1982-11": "6.2776", "1992-04": "6.0166", "2002-03": "4.0305", "2009-10": "5.2372",
}  # fmt: skip
MONTHS_AROUND_PEAKS = 16

# Table 5: the statistic and its p-value by Newey and West's weights, then by Den Haan and Levin's.
ASYMMETRY = {
    ("levels", "jfr"): "-0.367 0.356 -0.242 0.404",
    ("levels", "jsr"): "1.474 0.070 1.418 0.077",
    ("levels", "ur"): "1.568 0.058 1.830 0.033",
    ("differences", "jfr"): "1.570 0.058 1.607 0.053",
    ("differences", "jsr"): "1.642 0.050 1.588 0.056",
    ("differences", "ur"): "2.400 0.008 2.105 0.017",
}

# Tables 1 and 7: the standard error from each slice, and the R² of the polynomial behind it.
SLICES = {
    "rho": "0.00062 0.95519", "sigma": "0.00003 0.97638", "gamma": "0.00266 0.99907", "zeta": "0.04903 0.91353",
    "w_min": "0.00040 0.99388", "s": "0.00002 0.98910", "nu": "0.00391 0.97874", "kappa": "0.00401 0.99595",
    "ability_a": "0.00375 0.98711", "ability_b": "0.02612 0.95961", "y_min": "0.00044 0.87029",
    "phi": "0.29744 0.09394", "eta": "0.13767 0.92491", "sigma_jfr": "0.00088 0.99517",
    "sigma_jsr": "0.00005 0.99424", "sigma_ur": "0.00004 0.98399",
}  # fmt: skip

# Table 8: log-likelihood, penalty, mean home production over mean ability, and z0 where it is not estimated.
MODELS = {
    "akl": "9282.18 11.23 0.75 0.33311",
    "akl-no-floor": "9470.38 0.32 0.90",
    "akl-no-firing-cost": "9128.36 22.53 0.76 0.24832",
    "akl-uniform": "9145.41 37.26 0.75 0.25257",
}

# Table 10, by mean home production over mean ability.
LINEAR_NAMES = ("rho", "sigma", "gamma", "zeta", "s", "nu", "kappa", "sigma_ur", "sigma_jsr")
LINEAR = {
    0.75: "0.9648 0.0296 0.3408 0.9189 0.0250 0.7462 0.5648 0.0065 0.0029",
    0.95: "0.9648 0.0069 0.4216 0.9829 0.0250 0.6146 0.0561 0.0065 0.0029",
}
LINEAR_LOGLIK = {0.75: "8178.02", 0.95: "8177.99"}
NEGATIVE_VACANCIES = {0.75: "0.3 1 2.7", 0.95: "0.9 2.05 4.6"}  # percent: least, median and most over markets

# Table 11, by number of markets: means of ur, jfr and jsr, and variances of ur and jfr.
LINEAR_MOMENTS = {
    10: "0.065756 0.354979 0.024985 2.636e-4 9.100e-3",
    1: "0.065695 0.355330 0.024985 2.663e-4 9.229e-3",
}
