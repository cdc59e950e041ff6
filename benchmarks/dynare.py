"""One .mod file under Dynare and under us: the Kalman likelihood, and the bootstrap filter at order 2."""

import re
import shutil
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import estim
from data_pipelines import recipes

PARTICLES = 10_000
MODEL = """
var x job f u jfr jsr ur; varexo e;
parameters rho b s beta;
rho = 0.975; b = 0.95; s = 0.028; beta = 0.9966;
model;
  x = rho*x(-1) + e;
  job = beta*(exp(x(+1)) - b + (1 - s - 0.05*f(+1))*job(+1));
  f = 0.45*(job/STEADY_STATE(job))^0.6;
  u = u(-1) + s*(1 - u(-1)) - f*u(-1);
  jfr = 0.9*f; jsr = s*(1 - 0.4*f); ur = u(-1);
end;
steady_state_model;
  x = 0; f = 0.45; job = beta*(1 - b)/(1 - beta*(1 - s - 0.05*f)); u = s/(s + f);
  jfr = 0.9*f; jsr = s*(1 - 0.4*f); ur = u;
end;
shocks; var e; stderr 0.0045; var jfr; stderr 0.035; var jsr; stderr 0.003; var ur; stderr 0.002; end;
estimated_params; rho, 0.975, 0, 0.9999; end;
varobs jfr jsr ur;
estimation(datafile='us.csv', order=@{ORDER}, mode_compute=0, cova_compute=0, nograph
@#if ORDER > 1
  , number_of_particles=@{PARTICLES}, filter_algorithm=sis, particle_filter_options=('pruning', true)
@#endif
);
"""
# Under Octave, Dynare spends most of its time in an interpreted loop that resamples. This one is vectorized.
RESAMPLING = """function found = traditional_resampling(particles, weights, noise)
  n = numel(weights); found = min(lookup(cumsum(weights(:)), ((0:n - 1)' + noise(1)) / n) + 1, n);
  if ~isscalar(particles), found = particles(found, :); end
end
"""
TIMING = r"""dynare('own.mod', 'nolog', '-DORDER={order}', '-DPARTICLES={particles}');
options_.qz_criterium = 1 - 1e-6; bounds.lb = 0; bounds.ub = 1; began = cputime;
for k = 1:{repeat}
  value = {function}(0.975, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, bounds, oo_);
end
printf('RESULT %.4f %.6f\n', -value, (cputime - began) / {repeat});"""


def main() -> None:
    if not shutil.which("dynare-preprocessor"):
        print("Skipped: install Dynare for Octave.")
        return
    data = recipes.worker_flows()
    for order, function, repeat in ((1, "dsge_likelihood", 50), (2, "non_linear_dsge_likelihood", 2)):
        with TemporaryDirectory() as folder:
            Path(folder, "own.mod").write_text(MODEL)
            Path(folder, "traditional_resampling.m").write_text(RESAMPLING)
            data.to_csv(Path(folder, "us.csv"), index=False)
            commands = TIMING.format(order=order, particles=PARTICLES, function=function, repeat=repeat)
            done = subprocess.run(["octave", "-q", "--eval", commands], cwd=folder, capture_output=True, text=True)
            model = estim.get_model(f"{folder}/own.mod:ORDER={order}&PARTICLES={PARTICLES}")
        if not (result := re.search(r"RESULT (\S+) (\S+)", done.stdout)):
            raise SystemExit(f"Dynare failed: {done.stdout[-500:]}{done.stderr[-500:]}")
        their_value, theirs = map(float, result.groups())
        how = {"filter": "bootstrap", "particles": PARTICLES} if order > 1 else {}
        estim.loglik(model, data, threads=1, **how)
        began = time.process_time()
        found = estim.loglik(model, data, repeat=4 * repeat, threads=1, **how)
        seconds = (time.process_time() - began) / (4 * repeat)
        print(
            f"order {order}: {seconds:.4f} processor seconds against {theirs:.4f}, {theirs / seconds:.1f} times "
            f"faster; log-likelihood {found.value:.2f} against {their_value:.2f}"
        )
