"""railML 2 infrastructure."""
