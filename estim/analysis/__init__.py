"""What follows from an estimate: responses, forecasts, counterfactuals, backtests and replications."""
