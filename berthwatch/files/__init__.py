"""Reading the files that users bring: site files, calls, recordings, tables and history."""
