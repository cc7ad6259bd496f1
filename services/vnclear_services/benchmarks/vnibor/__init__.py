"""VND VNIBOR, after FTSE Russell's methodology of November 2025. Sections cited are its own."""
