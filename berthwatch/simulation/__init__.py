"""A simulated ship and her sensors, for the demo, tests and what-if studies."""
