"""The commitment engine that the DAM, RUC and `basepoint commit` share: a file for each family of rows."""
