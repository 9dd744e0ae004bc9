"""What a system is: hoppings, light, the gallery and the file readers."""
