"""From audio to the frames that a model scores."""
