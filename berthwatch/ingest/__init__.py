"""The path of a reading from the quay to the database."""
