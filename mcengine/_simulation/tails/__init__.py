"""Far tails, by multilevel splitting."""
