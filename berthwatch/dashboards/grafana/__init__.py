"""Grafana dashboards, defined in code, and two ways to install them."""
