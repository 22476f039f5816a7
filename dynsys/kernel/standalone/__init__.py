"""The theorems behind the checkers that stand alone. Whatever a search proposes to them is checked again."""
