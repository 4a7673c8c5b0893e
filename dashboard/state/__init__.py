"""What a user has chosen and loaded: settings, undo, pins, datasets, links and studies."""
