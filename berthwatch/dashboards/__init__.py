"""Pages, reports and Grafana dashboards."""
