"""Following a ship as it berths. Pure and causal: readings in, states out."""
