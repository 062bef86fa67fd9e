"""The kit that regression-tests anyone's solver, and its pytest plug-in."""
