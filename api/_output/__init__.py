"""Plans as route sheets, files for navigation, pictures and reports."""
