"""What there is to draw, and where. Figures and maps both start from it."""
