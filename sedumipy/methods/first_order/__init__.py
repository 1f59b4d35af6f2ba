"""The parts of the methods that never factor a Newton system."""
