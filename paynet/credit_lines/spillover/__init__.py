"""The spillover matrix of Greimel and Ramírez, and their tests of it on bank returns."""
