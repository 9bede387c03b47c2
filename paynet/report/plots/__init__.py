"""The figures of the payment-network study. `paynet.report.figures` is their public face."""
