"""A quarterly business-cycle model with search frictions and a rigid real wage."""

import estim
from estim import Prior, exp, log

m = estim.Equations("search-rbc", frequency="Q")
p = m.parameters(
    rho_z=(0.85, 0, 0.99, Prior("beta", 0.8, 0.1)),
    sigma_z=(0.007, 0, 0.05, Prior("gamma", 0.007, 0.002)),
    rho_x=(0.7, 0, 0.99, Prior("beta", 0.7, 0.1)),
    sigma_x=(0.04, 0, 0.3, Prior("gamma", 0.04, 0.015)),
    gamma=(0.6, 0, 0.99, Prior("beta", 0.6, 0.15)),  # real wage rigidity
    b=(0.85, 0, 0.99, Prior("beta", 0.8, 0.07)),  # the outside option, over the steady marginal product
)
m.parameters(alpha=0.33, beta=0.99, delta=0.025, s_bar=0.1, iota=1.27, eta=0.2, kappa=0.5)
z, x, k, n, w, c, theta = m.variables(z=0, x=0, k=25, n=0.94, w=2, c=2, theta=1)
s, q, v, y = m.variables(s=0.1, q=0.6, v=0.15, y=3)
searchers, product = 1 - (1 - s) * n(-1), (1 - p.alpha) * y / n
nash = p.eta * (product + p.kappa * theta) + (1 - p.eta) * p.b * m.steady(product)
discount = p.beta * c / c(+1)

m.eq(z, p.rho_z * z(-1) + p.sigma_z * m.shock("tfp"))
m.eq(x, p.rho_x * x(-1) + p.sigma_x * m.shock("separation"))
m.eq(s, p.s_bar * exp(x))
m.eq(q, (1 + theta**p.iota) ** (-1 / p.iota))
m.eq(v, theta * searchers)
m.eq(n, 1 - searchers + q * v)
m.eq(y, exp(z) * k(-1) ** p.alpha * n ** (1 - p.alpha))
m.eq(w, p.gamma * w(-1) + (1 - p.gamma) * nash)
m.eq(k, (1 - p.delta) * k(-1) + y - c - p.kappa * v)
m.eq(1, discount * (p.alpha * y(+1) / k + 1 - p.delta))
m.eq(p.kappa / q, product - w + discount * (1 - s(+1)) * p.kappa / q(+1))
m.calibrate(p.kappa, n=0.942)

for name, level, error in ("u", 1 - n, 0.04), ("v", v, 0.08), ("y", y, 0.005), ("prod", y / n, 0.006):
    m.observe(name, log(level / m.steady(level)), error)

model = m.build()

for stock in k, n, w:  # in place of their stationary distribution
    m.initial(stock, m.steady(stock))
from_rest = m.build()
