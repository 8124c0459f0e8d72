"""The ground, once for both models: catchments, the landslides in them, and what lies below them."""
