"""Landslides as inventories map them, brought to one crown and one trail for each."""
