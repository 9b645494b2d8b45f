"""Memory: address spaces, allocation, stacks and the collector."""
