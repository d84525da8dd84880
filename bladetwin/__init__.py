"""A digital twin that watches wind turbine blades for leading-edge wear."""
