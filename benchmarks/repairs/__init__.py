"""This package scores policies of inspection and repair on simulated farms, over ten years."""
