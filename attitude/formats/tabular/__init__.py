"""From any store of columns to a history."""
