"""The zoomable map in one HTML file, and its scripts."""
