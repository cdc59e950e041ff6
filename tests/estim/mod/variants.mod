// One small model under each option of the likelihood: -DCASE="name"
var x y q; varexo e u;
parameters rho level slope a b c d;
rho = 0.7; level = 2; slope = 0.01; a = 0.5; b = 1.5; c = 0.3; d = 0.2;
@#define mean = (real) (CASE != "prefilter")
model;
@#if CASE == "diffuse"
  x = x(-1) + e;
@#else
  x = rho*x(-1) + e;
@#endif
  y = level*(exp(x + a*(q - @{mean})) - 1 + @{mean});
  q = (1 - c)*@{mean} + c*q(-1) + d*x(+1) + b*u;
end;
steady_state_model; x = 0; y = level*@{mean}; q = @{mean}; end;
shocks;
  var e; stderr 0.1; var u; stderr 0.05; var y; stderr 0.03;
@#if CASE == "correlated"
  var q; stderr 0.02; corr y, q = 0.5; var e, u = 0.002;
@#endif
end;
varobs y q;
@#if CASE == "trend"
observation_trends; y(slope); q(slope/2); end;
@#endif
estimated_params;
@#if CASE == "priors"
  rho, beta_pdf, 0.6, 0.1, -0.5, 1.5;
  level, 2.1, gamma_pdf, 2, 0.5, 1;
  a, uniform_pdf, , , 0, 2;
  b, normal_pdf, 1.4, 0.3;
  c, weibull_pdf, 0.3, 0.1;
  d, inv_gamma2_pdf, 0.2, 0.1;
  stderr e, inv_gamma_pdf, 0.1, inf;
  stderr u, inv_gamma1_pdf, 0.06, 0.02;
  stderr y, uniform_pdf, 0.03, 0.01;
  corr e, u, beta_pdf, 0.1, 0.3, -1, 1;
end;
estimated_params_init;
  rho, 0.65; stderr e, 0.12;
@#else
  a, 0.4, 0, 1; b, 1.5;
@#endif
end;
estimation(datafile=invented, mode_compute=0, mh_replic=0, cova_compute=0, plot_priors=0, nograph
@#for (name, option) in [("rows", "first_obs=5, nobs=20"), ("trend", "first_obs=3"), ("presample", "presample=4"), \\
    ("prefilter", "prefilter=1, nobs=25"), ("wide", "lik_init=2"), ("diffuse", "diffuse_filter")] when name == CASE
  , @{option}
@#endfor
);
