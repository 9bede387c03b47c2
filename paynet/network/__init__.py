"""Payments to moments to weights; graph statistics; alternative topologies."""
