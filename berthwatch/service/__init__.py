"""The long-running workers, and the embedded database and broker."""
