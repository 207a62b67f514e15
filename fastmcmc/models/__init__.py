"""The models that users sample from."""
