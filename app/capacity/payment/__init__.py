"""From a won auction to allocated capacity: promises, invoices, annexes and arrears."""
