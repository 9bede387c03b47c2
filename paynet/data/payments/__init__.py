"""Payments from files or frames to checked daily totals, in DuckDB or Spark."""

from paynet.data.payments.options import PaymentOptions
from paynet.data.payments.scan import PaymentScan, scan_payments

__all__ = ["PaymentOptions", "PaymentScan", "scan_payments"]
