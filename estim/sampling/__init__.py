"""The posterior. Each sampler is a subclass of `base.Sampler`."""

SAMPLERS = {
    "pmmh": "estim.sampling.pmmh:Pmmh",
    "emcee": "estim.sampling.ensemble:Emcee",
    "smc": "estim.sampling.smc:Smc",
}
