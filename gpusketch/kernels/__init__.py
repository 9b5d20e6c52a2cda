"""What the compiled stages share: the compiler's settings, threads, a heap, searches and lanes."""
