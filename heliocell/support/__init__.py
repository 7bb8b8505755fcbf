"""What every layer uses: errors, array types, names, text, random streams and compiled kernels."""
