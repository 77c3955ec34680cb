"""What people see and change through their links."""
