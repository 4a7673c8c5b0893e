"""Pages and their cards. They draw the state, and hold no statistics."""
