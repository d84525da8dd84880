"""These score the gain from work, and the lost energy by cause, on real data with known changes added."""
