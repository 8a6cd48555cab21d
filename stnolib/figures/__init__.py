"""The drawing tools that the analyses' figures share."""
