"""What one sample says about the turbine and its wind."""
