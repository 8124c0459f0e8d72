"""The runout model: debris followed from every source to every facility. The method is the project's own."""
