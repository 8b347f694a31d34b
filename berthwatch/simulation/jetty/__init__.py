"""What a real jetty adds to the plain simulation: see `effects.Effects`, and docs/simulator.md."""
