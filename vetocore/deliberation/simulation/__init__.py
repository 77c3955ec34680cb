"""What a model does: writing statements, standing in for voters, and playing rules."""
