"""How equilibria and the threshold move with one parameter."""
