"""This package simulates a turbine in closed loop, from a seed and with known damage, to test the twin against."""
