"""How well the twin and a pilot's evaluation foretell what happens."""
