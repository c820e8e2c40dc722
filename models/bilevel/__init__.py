"""Models with followers: how they are declared, and how the followers reply."""
