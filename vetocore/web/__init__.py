"""The pages that participants open through their links."""
