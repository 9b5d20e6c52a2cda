"""The metric closure on the CPU, its greedy spanner, and the paths of the kept pairs."""
