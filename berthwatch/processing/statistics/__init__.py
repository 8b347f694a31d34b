"""Statistics of many berthings: distributions, design values, groups and regressions."""
