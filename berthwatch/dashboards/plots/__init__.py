"""Plots for pages and PDFs. Importing them loads matplotlib, so routes do that only when asked."""
