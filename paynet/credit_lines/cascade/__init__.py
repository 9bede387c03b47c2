"""The cascades of Cappelletti and Mistrulli: through credit lines, defaults, or both."""
