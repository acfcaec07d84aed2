"""What several backends use. It is no backend itself."""
