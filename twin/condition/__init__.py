"""The condition model: one posterior for a turbine's blades, from its residuals, with or without neighbours."""
