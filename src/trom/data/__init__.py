"""From a user's file or frame to labelled values."""
