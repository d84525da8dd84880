"""This package does each command's work once its flags are read. Most modules are named after their command."""
