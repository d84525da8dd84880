"""This folder connects the parts below it: into one compiled loop, and into the parts of one twin."""
