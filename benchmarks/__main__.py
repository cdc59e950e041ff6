"""`python -m benchmarks [NAME...]`. Every figure is a ratio to a peer that ran beside it."""

import importlib
import sys

MODELS = ("elsby_michaels", "fujita_nakajima", "morales_jimenez", "hussey")
NAMES = ("speed", "scaling", "growth", "filters", "kalman", "dmp", "dynare", *MODELS, "cps", "reading", "samplers")

if __name__ == "__main__":
    for name in sys.argv[1:] or NAMES[:-1]:
        if name not in NAMES:
            sys.exit(f"There is no benchmark {name!r}. Choose from: {', '.join(NAMES)}")
        print(f"\n== {name}", flush=True)
        importlib.import_module(f"benchmarks.{name}").main()
