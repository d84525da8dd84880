"""This folder follows the coating: its exposure to rain, its maintenance and its remaining life."""
