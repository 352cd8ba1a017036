"""One region's state as plain data, and the questions that every concern may ask of it."""
