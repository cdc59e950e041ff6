"""The published figures that several comparisons use. The others are beside their rows."""

LABOR_FORCE = 18.5
MEAN_SIZE = 17.25
PHI = (1.177, 1.015)  # the mean and the sd of the fixed effect
F, S = 0.1125, 0.0078  # weekly
F_ELASTICITY, S_ELASTICITY = 2.75, -1.68
CLASSES = {"1-19": 1, "20-99": -1, "100-999": -1, "1,000 or more": -1}  # the sign of each response in Figure 6
