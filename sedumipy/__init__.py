"""SeDuMi for Python: linear, second-order cone and semidefinite programming."""
