"""This folder has the condition model, which gives one posterior for a turbine's blades from its residuals."""
