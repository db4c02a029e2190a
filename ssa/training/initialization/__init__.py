"""The first model: from a flat start, from another model, or from long recordings."""
