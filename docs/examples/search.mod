// A monthly search model with a rigid wage. Try: estim fit docs/examples/search.mod --data us.csv
var a theta ur;
varexo e;
parameters beta rho s mu wage kappa;

beta = 0.996;
rho = 0.97;
s = 0.024;
mu = 0.39;
wage = 0.97;
kappa = beta * mu * (1 - wage) / (1 - beta * (1 - s));  // so that tightness is 1

model;
  a = rho * a(-1) + e;
  kappa * sqrt(theta) / mu = beta * (exp(a(+1)) - wage + (1 - s) * kappa * sqrt(theta(+1)) / mu);
  ur = ur(-1) + s * (1 - ur(-1)) - mu * sqrt(theta) * ur(-1);
end;

initval;
  theta = 1;
  ur = s / (s + mu);
end;

shocks;
  var e; stderr 0.003;
  var ur; stderr 0.001;
end;

varobs ur;

estimated_params;
  rho, beta_pdf, 0.95, 0.02;
  stderr e, inv_gamma_pdf, 0.003, 0.01;
  stderr ur, inv_gamma_pdf, 0.001, 0.01;
end;

estimation(order=1);
