"""This module has the policy that follows `bladetwin plan`, and notes how the twins' intervals stand to the truth."""
