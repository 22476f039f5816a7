"""What the terms of the equations do, told from their form and never from names."""
