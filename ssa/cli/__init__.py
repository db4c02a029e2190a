"""The command line: Hydra overrides to typed settings, and errors to messages."""
