"""The testbed and other models, written for the peers."""
