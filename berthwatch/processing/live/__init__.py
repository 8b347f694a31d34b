"""The live watch. `tracking` estimates, `alerts` judges the estimates, and `monitor` runs both."""
