"""Live monitoring. `tracking` estimates, `alerts` judges the estimates, and `monitor` runs both."""
