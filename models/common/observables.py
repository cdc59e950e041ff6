"""The series of the data recipes."""

from estim import Observable

# A measured flow can be negative: jfr was −0.22 in March 2020. A month's flows need the next month's survey.
JFR = Observable("jfr", "sigma_jfr", meaning="monthly job-finding probability", bounds=(-1.0, 1.0), delay=1)
JSR = Observable("jsr", "sigma_jsr", meaning="monthly job-separation probability", bounds=(-1.0, 1.0), delay=1)
UR = Observable("ur", "sigma_ur", meaning="unemployment rate", bounds=(-1.0, 1.0))

WORKER_FLOWS = (JFR, JSR, UR)
FLOW_UNITS = dict.fromkeys(("jfr", "jsr", "ur"), "fraction")

_LOG_RATE = (-20, 0)
JOB_LADDER = (
    Observable("log_jfr", "sigma_jfr", meaning="log job-finding probability", bounds=_LOG_RATE, delay=1),
    Observable("log_jsr", "sigma_jsr", meaning="log separation probability", bounds=_LOG_RATE, delay=1),
    Observable("log_ur", "sigma_ur", meaning="log unemployment rate", bounds=_LOG_RATE),
    Observable("log_output", "sigma_output", meaning="log output of the quarter", quarterly=True, delay=1,
               level="level_output"),
    Observable("log_vr", "sigma_vr", meaning="log vacancy rate", bounds=_LOG_RATE, optional=True, delay=1),
    Observable("log_ee", "sigma_ee", meaning="log job-to-job probability", bounds=_LOG_RATE, optional=True, delay=1),
    Observable("log_wage", "sigma_wage", meaning="log wage of the quarter", quarterly=True, optional=True, delay=1,
               level="level_wage"),
)  # fmt: skip
