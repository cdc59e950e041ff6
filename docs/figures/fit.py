"""Draws fit.png and prints the figures of docs/fitting.md, from `estim fit akl`: python docs/figures/fit.py DIR..."""

import sys
from pathlib import Path

import estim

fits = [estim.load(folder) for folder in sys.argv[1:]]
for fit in fits:
    print(fit.folder, fit, fit.moments.T, fit.peaks.T, *fit.warnings, sep="\n")
fits[0].plot().savefig(Path(__file__).with_suffix(".png"), dpi=110)
