"""The compiled core. Importing a module here loads numba, so only solving a model does."""
