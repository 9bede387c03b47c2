"""The fitted system: multipliers, key banks, counterfactuals, planner, structural game."""
