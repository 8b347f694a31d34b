"""What many berthings say together: distributions, design values, groups and trends."""
