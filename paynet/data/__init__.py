"""Any file or frame to a checked, labelled table."""
