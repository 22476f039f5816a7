"""Reports as text and HTML, written proofs, and sheets of formulas."""
