"""This folder turns 10-minute blocks into the weekly residuals that the condition model observes."""
