"""Rain erosion of the coating, and the erosion-safe mode (Barfknecht 2024)."""
