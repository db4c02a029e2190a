"""What users call: recognising and aligning any speaker, in as many passes as the model needs."""
