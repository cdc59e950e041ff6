// Search with sticky prices and an interest rule
var n theta pi i z w;
varexo ez ei;
parameters s mu kappa beta cost;
s = 0.1; mu = 0.6; kappa = 0.05; beta = 0.99; cost = 4;
model;
  # vacancies = theta*(1 - (1 - s)*n(-1));
  # price = 0.9 + cost*((pi - 1)*pi - beta*(pi(+1) - 1)*pi(+1)*n(+1)/n);
  n = (1 - s)*n(-1) + mu*vacancies/theta^0.5;
  kappa*theta^0.5/mu = price*exp(z) - w + beta*(1 - s)*kappa*theta(+1)^0.5/mu;
  w = 0.5*w(-1) + 0.5*(0.84 + 0.05*theta);
  1/(n*exp(z)) = beta*i/pi(+1)/(n(+1)*exp(z(+1)));
  i = max(1/beta*pi^1.5*exp(ei), 0.5);
  z = 0.8*z(-1) + ez;
end;
initval; n = 0.9; theta = 1; pi = 1; i = 1.01; w = 0.9; end;
shocks; var ez; stderr 0.005; var ei; stderr 0.002; end;
stoch_simul(order=3, pruning);
