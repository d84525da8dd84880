"""Blade aerodynamics: the BEM solver, its tables, and how wear changes them."""
