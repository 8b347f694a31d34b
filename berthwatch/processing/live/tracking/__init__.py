"""Following a ship as she berths. Pure and causal: readings in, states out."""
