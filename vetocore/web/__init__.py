"""The pages that participants, organisers and the room open through their links."""
