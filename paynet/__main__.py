"""`python -m paynet`, for machines where scripts are not on the path."""

from paynet.cli import main

main(prog_name="paynet")
