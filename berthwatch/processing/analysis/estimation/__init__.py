"""Stage 3: fit the models to the readings, and read each impact's figures off the result."""
