/* Prices of several trees, with news that comes early,
   long leads within powers, and a closed form that sets a parameter */
@#define trees = ["apple", "pear"]
@#define has_news = 3 > 2
@#define weight(k) = k / 3
var c m
@#for t in trees
  d_@{t} p_@{t}
@#endfor
  long;
varexo news
@#for t in trees
  e_@{t}
@#endfor
;
parameters gamma beta rate rho;
gamma = 3; rho = 0.6;
annual = 0.08; % MATLAB's own variable
rate = annual/4;

model;
  c = 0
  @#for k in 1:length(trees)
    + @{weight(k)}*d_@{trees[k]}
  @#endfor
  ;
  m = beta*(c/c(-1))^(-gamma);
  @#for t in trees
    log(d_@{t}) = rho*log(d_@{t}(-1)) - 0.2*log(d_@{t}(-2)) + e_@{t}
    @#if t == "pear" && has_news
      + news(-2)
    @#endif
    ;
    p_@{t} = m(+1)*(p_@{t}(+1) + d_@{t}(+1));
  @#endfor
  long = beta^3*(c(+3)/c)^(-gamma) + 0.1*sqrt(m(+1))*normcdf(d_pear(+2), 1, 2) + exp(news(+1)) - 1;
end;

steady_state_model;
  beta = 1/(1 + rate);
  price = beta/(1 - beta);
  @#for t in trees
    d_@{t} = 1; p_@{t} = price;
  @#endfor
  c = 1; m = beta;
  long = beta^3 + 0.05*sqrt(beta);
end;

shocks; var e_apple; stderr 0.03; var e_pear; stderr 0.04; var news; stderr 0.02; end;
stoch_simul(order=1);
