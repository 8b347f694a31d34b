"""What a real jetty adds to the plain simulation: see `simulation.effects.Effects`, and docs/simulator.md."""
