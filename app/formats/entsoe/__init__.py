"""ENTSO-E's XML documents (IEC 62325-451), and the older ESS schedule message."""
