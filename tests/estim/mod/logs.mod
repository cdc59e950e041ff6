var y k; varexo e; parameters s;
s = 0.2;
model; y = exp(e)*k(-1)^0.4; k = 0.9*k(-1) + s*y; end;
initval; k = 3; y = 1.5; end;
steady(tolf=1e-12);
shocks; var e; stderr 0.2; end;
varobs y;
estimated_params; s, 0.25; end;
estimation(datafile='invented.m', loglinear, mode_compute=0, cova_compute=0, nograph);
