"""The quasi-steady nutrient field, solved to a proven error bound."""
