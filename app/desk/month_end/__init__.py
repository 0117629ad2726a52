"""One workbook of a company's trades, capacity, mFRR and money for a span of days."""
