"""The rules that raise alerts, and the book that keeps them."""
