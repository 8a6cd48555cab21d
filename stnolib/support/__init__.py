"""What every package may use: errors for the user, and hashes of settings and code."""
