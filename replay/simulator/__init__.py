"""A seeded, closed-loop turbine whose damage is known."""
