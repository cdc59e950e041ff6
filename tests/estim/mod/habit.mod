// Growth with habits, a capital stock that is dated by its use, and two correlated shocks
var c $C$ (long_name='consumption'), k, y, a, g, r;
varexo ea eg;
parameters alpha beta delta habit rho share;
predetermined_variables k;
alpha = 0.3; beta = 1/1.01; delta = 0.03;
habit = 0.4; rho = 0.9; share = 0.2;

model;
  # marginal = 1/(c - habit*c(-1));
  [name='saving']
  marginal = beta/(c(+1) - habit*c) * (1 + r(+1));
  r = alpha*y/k - delta;
  y = exp(a)*k^alpha;
  k(+1) = (1 - delta)*k + y - c - share*STEADY_STATE(y)*exp(g);
  a = rho*a(-1) + ea;
  g = 0.7*g(-1) + 0.1*a(-1) + eg;
end;

initval; k = 10; c = 1; y = 2; r = 0.01; end;

shocks;
  var ea; stderr 0.02;
  var eg = 0.05^2;
  corr ea, eg = -0.3;
end;
stoch_simul(order=2, irf=20) y c;
plot(oo_.irfs.y_ea'); title('output; after a shock')
