"""The rules that raise alerts, and the manager that keeps their state."""
