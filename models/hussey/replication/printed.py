"""The paper's figures as it prints them, since the number of digits sets the rounding."""

BENCHMARKS = {"U": "0.089", "separation": "0.036", "finding": "0.37", "filling": "0.28", "job_to_job": "0.022"}
TABLE_2 = {"U": "0.085", "separation": "0.032", "finding": "0.28", "filling": "0.32", "job_to_job": "0.023"}
# Standard deviations, then the upper triangle of the correlations, as `cycles.statistics` orders them.
TABLE_3 = """
    0.53 5.36 5.4 7.7 8.38 0.23
    0.90 -0.89 -0.58 0.88 0.84 0.78  -0.98 -0.70 0.91 0.91 0.82  0.73 -0.92 -0.91 -0.83
    -0.51 -0.62 -0.52  0.90 0.80  0.81
"""
TABLE_4 = """
    0.76 9.21 12.7 2.30 9.13 0.632
    0.99 -0.97 -0.91 0.82 0.89 0.97  -0.96 -0.89 0.82 0.85 0.94  0.92 -0.78 -0.84 -0.96
    -0.68 -0.77 -0.88  0.81 0.83  0.96
"""
SAMPLES = 100  # of which Table 4 is the mean
