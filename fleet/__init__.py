"""Events, regions, fleet state, dispatch rules and policies: a pure fold with no I/O and no wall clock."""
