"""The public calls, which join the stages. `estim` exports them."""
