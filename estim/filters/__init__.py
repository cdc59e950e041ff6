"""The filters, by name. Each is a subclass of `base.Filter`."""

FILTERS = {
    "bootstrap": "estim.filters.bootstrap:BootstrapFilter",
    "guided": "estim.filters.guided:GuidedFilter",
    "tempered": "estim.filters.tempered:TemperedFilter",
    "kalman": "estim.filters.kalman:KalmanFilter",
    "unscented": "estim.filters.unscented:UnscentedFilter",
    "ensemble": "estim.filters.ensemble:EnsembleFilter",
}
