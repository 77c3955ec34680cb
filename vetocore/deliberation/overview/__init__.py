"""Looking at deliberations."""
