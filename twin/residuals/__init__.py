"""From a turbine's 10-minute blocks, and its neighbours', to the residuals that the condition model observes."""
